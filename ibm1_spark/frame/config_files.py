"""Read options from TOML files."""

import tomllib
from collections.abc import Mapping
from dataclasses import Field
from pathlib import Path
from typing import Any

from ibm1_spark.errors import InputError
from ibm1_spark.options.declaring import checked_values, declared, refuse_unknown
from ibm1_spark.storage.locations import is_uri


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def options_from_table(
    table: Mapping[str, Any],
    path: Path,
    known: Mapping[str, Field[Any]],
    other_keys: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Check the options in a table of a TOML file. Its file names are relative to that file."""
    given = {key.replace("-", "_"): value for key, value in table.items()}
    try:
        refuse_unknown(given, [*known, *other_keys], "key")
        options = checked_values(given, known)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "encoder" in options and (path.parent / options["encoder"]).is_dir():
        options["encoder"] = str(path.parent / options["encoder"])
    for name, value in options.items():
        if declared(known[name]).role and isinstance(value, tuple):
            options[name] = tuple(beside(path, location) for location in value)
        elif declared(known[name]).role:
            options[name] = beside(path, value)
    return options


def beside(file: Path, location: str) -> str:
    """Return a location as it is meant in a file: relative to the file's folder."""
    return location if is_uri(location) or location == "-" else str(file.parent / location)
