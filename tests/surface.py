"""What a program can rely on. `python tests/surface.py` prints it, for a new release."""

import contextlib
import importlib
import inspect
import io
import json
import re
from unittest import mock

import ibm1_spark
from ibm1_spark.cli import main
from ibm1_spark.frame.command import Options

MODULES = ("ibm1_spark", "ibm1_spark.ml", "ibm1_spark.jobs")


def _parameters(function):
    for k, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind is one.POSITIONAL_OR_KEYWORD:
            yield f"{one.name} at {k}"
        yield {one.VAR_KEYWORD: "**", one.VAR_POSITIONAL: "*"}.get(one.kind, one.name)
        if one.default is not one.empty:
            yield f"{one.name}={one.default!r}"


def _keyword_options(function):
    """The names that `**options` takes, which the refusal of any other name lists."""
    parameters = list(inspect.signature(function).parameters.values())
    if not any(one.name == "options" and one.kind is one.VAR_KEYWORD for one in parameters):
        return []
    required = {
        one.name: ibm1_spark.train([("a", "x")]) if one.name == "self" else one.name
        for one in parameters
        if one.default is one.empty and one.kind is not one.VAR_KEYWORD
    }
    try:
        function(**required, **{"?": 1})
    except ibm1_spark.InputError as refusal:
        return str(refusal).partition("known: ")[2].split(", ")
    raise AssertionError(f"{function.__qualname__} has taken an unknown option")


def _names(path, value):
    yield path
    if inspect.isclass(value):
        own = [kind for kind in value.__mro__ if kind.__module__.startswith("ibm1_spark")]
        for name in {x for kind in own for x in (*vars(kind), *inspect.get_annotations(kind))}:
            if name == "__init__" or not name.startswith("_"):
                yield from _names(f"{path}.{name}", getattr(value, name, None))
    elif inspect.isfunction(value):
        yield from (f"{path}({parameter})" for parameter in _parameters(value))
        yield from (f"{path}({option})" for option in _keyword_options(value))


def _help(*command):
    """With the options too that a command takes and does not list."""
    with (
        contextlib.redirect_stdout(text := io.StringIO()),
        contextlib.suppress(SystemExit),
        mock.patch.object(Options, "lists", return_value=True),
    ):
        main([*command, "--help"])
    return text.getvalue()


def surface():
    found = set()
    for name in MODULES:
        with contextlib.suppress(ModuleNotFoundError):
            module = importlib.import_module(name)
            found.update(
                x for n in module.__all__ for x in _names(f"{name}.{n}", getattr(module, n))
            )
    for command in re.findall(r"^    (\w[\w-]+)", _help(), re.MULTILINE):
        for line in re.findall(r"^  (-.*?)(?:  |$)", _help(command), re.MULTILINE):
            flags = re.findall(r"(?:^|, )(--?\w[\w-]*)", line)
            values = ["", *",".join(re.findall(r"\{(.*?)\}", line)).split(",")]
            found.update(f"ibm1 {command} {x} {value}".strip() for x in flags for value in values)
    return found


def grouped(names):
    """For a short file: the parameters and flags under their function or command."""
    groups = {}
    for name in sorted(names):
        head, rest = re.fullmatch(r"(ibm1 \S+|[^(]*)(.*)", name).groups()
        groups.setdefault(head, []).append(rest)
    return groups


if __name__ == "__main__":
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in grouped(surface()).items())
    print("{\n" + ",\n".join(lines) + "\n}")
