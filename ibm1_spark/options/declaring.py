"""Declare an option as a field of a dataclass, and check a user's value against it."""

import difflib
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import MISSING, Field, field
from numbers import Integral, Real
from typing import Any, NamedTuple

from ibm1_spark.errors import InputError

REQUIRED: Any = MISSING  # as the default of an option that has to be given

# The roles of an option that names a location.
INPUT = "input"
MODEL = "model"  # an input, of whose folder only the saved model is read
OUTPUT = "output"
OUTPUT_FOLDER = "output folder"

Location = str | os.PathLike[str]


class Declaration(NamedTuple):
    """A declaration is all that is known of an option, besides its name and its default."""

    kind: type  # bool, int, float, str; tuple for several words; list for names between commas
    help: str
    group: str = ""  # of an option that commands share
    role: str = ""
    choices: Collection[str] = ()
    limits: tuple[float, float] | None = None
    metavar: str = ""
    flags: tuple[str, ...] = ()  # if they are not the option's name
    models: Collection[str] = ()  # those that it applies to, if not all
    excludes: str = ""  # another option, beside which its flag is refused
    is_flag_only: bool = False  # Python has no use for it
    joins_lists: bool = False  # Python may give a list for this text with commas
    is_positional: bool = False
    is_optional: bool = False  # the first argument, which may be left out
    unless: str = ""  # an option without which it may not


def option(kind: type, default: Any, help: str, **more: Any) -> Any:
    """Declare an option. `more` are the other fields of Declaration."""
    return field(default=default, metadata={"option": Declaration(kind, help, **more)})


def switch(help: str, **more: Any) -> Any:
    """Declare an option that is off unless it is given."""
    return option(bool, False, help, **more)


def argument(role: str, help: str, **more: Any) -> Any:
    """Declare a location that is given by its position."""
    return option(str, REQUIRED, help, role=role, is_positional=True, **more)


def declared(option: Field[Any]) -> Declaration:
    declaration: Declaration = option.metadata["option"]
    return declaration


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def shown_name(option: Field[Any]) -> str:
    """Name an option as the command line does."""
    about = declared(option)
    if about.is_positional:
        return about.metavar or option.name.upper()
    return about.flags[0] if about.flags else flag(option.name)


def refuse_unknown(given: Collection[str], known: Collection[str], what: str) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1, 0.5)
            hint = f"did you mean {close[0]!r}?" if close else "known: " + ", ".join(known)
            raise InputError(f"unknown {what} {name!r}; {hint}")


def checked_values(
    given: Mapping[str, Any], known: Mapping[str, Field[Any]], what: str = "option"
) -> dict[str, Any]:
    """Check each given value against its option. A None is left out, so the default holds."""
    refuse_unknown(given, known, what)
    return {name: _checked(known[name], x) for name, x in given.items() if x is not None}


_WANTED = {int: "a whole number", float: "a number", bool: "true or false"}


def _checked(option: Field[Any], value: Any) -> Any:
    about = declared(option)
    name = shown_name(option)
    value = _converted(about, value)
    is_of_kind = isinstance(value, about.kind)
    if not is_of_kind or (about.kind is int and isinstance(value, bool)):
        raise InputError(f"{name} takes {_WANTED.get(about.kind, 'text')}; got {value!r}")
    if about.choices:
        refuse_unknown(value if about.kind is list else [value], about.choices, f"{name} value")
    if about.limits:
        _check_limits(name, value, *about.limits)
    return value


def _converted(about: Declaration, value: Any) -> Any:
    """Give a value the declared type, if it means the same in that type."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, str):
        return _from_text(about, value)
    if isinstance(value, Collection) and not isinstance(value, bytes):
        return _from_several(about, value)
    if isinstance(value, bool):
        if about.choices == ("yes", "no"):
            return "yes" if value else "no"
        return value
    if about.kind is bool and value in (0, 1):
        return bool(value)
    if about.kind is int and isinstance(value, Integral):
        return int(value)
    if about.kind in (int, float) and isinstance(value, Real):
        return float(value)
    return value


def _from_text(about: Declaration, text: str) -> Any:
    if about.kind is tuple:
        return (text,)
    if about.kind is not list:
        return text
    # No choice has a space in it, so between choices a space is as good as a comma.
    names = text.replace(",", " ").split() if about.choices else text.split(",")
    return [name.strip() for name in names if name]


def _from_several(about: Declaration, values: Collection[Any]) -> Any:
    if about.kind is tuple:
        return tuple(map(str, values))
    if about.kind is list:
        return [str(name).strip() for name in values]
    if about.joins_lists:
        return ",".join(map(str, values))
    return values


def _check_limits(name: str, value: float, low: float, high: float) -> None:
    if low <= value <= high:
        return
    if high < math.inf:
        wanted = f"from {low:g} to {high:g}"
    elif low == -math.inf:
        wanted = "a number"
    else:
        wanted = "above 0" if 0 < low < 1 else f"{low:g} or more"
    raise InputError(f"{name} must be {wanted}; got {value}")
