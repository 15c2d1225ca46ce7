"""Options in TOML files."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ibm1_spark.errors import InputError
from ibm1_spark.settings import OPTIONS, checked_value, refuse_unknown
from ibm1_spark.storage.locations import is_uri

_PATH_OPTIONS = ("foreign", "gold", "alignments", "start_from", "dictionary")


def with_config(options: Mapping[str, Any], config: str | None) -> dict[str, Any]:
    """The given options win over those of the file."""
    found = options_from_table(read_toml(Path(config)), Path(config)) if config else {}
    return found | {k: v for k, v in options.items() if v is not None or k not in found}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def options_from_table(
    table: Mapping[str, Any], path: Path, also: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The options in a table of the TOML file at `path`; file names are relative to that file."""
    options = {key.replace("-", "_"): value for key, value in table.items()}
    known = {option.name: option for option in OPTIONS}
    try:
        refuse_unknown(options, [*known, *also], "key")
        options = {name: checked_value(known[name], value) for name, value in options.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "encoder" in options and (path.parent / options["encoder"]).is_dir():
        options["encoder"] = str(path.parent / options["encoder"])
    for name in options.keys() & _PATH_OPTIONS:
        value = options[name]
        several = isinstance(value, tuple)
        options[name] = [beside(path, v) for v in value] if several else beside(path, value)
    return options


def beside(file: Path, location: str) -> str:
    return location if is_uri(location) else str(file.parent / location)
