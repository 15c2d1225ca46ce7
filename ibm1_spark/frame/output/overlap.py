"""Refuse an output that would replace one of a command's inputs, or another of its outputs."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ibm1_spark.corpus.files.names import is_visible
from ibm1_spark.errors import InputError
from ibm1_spark.saving.model_files import MODEL, is_model_file
from ibm1_spark.storage.locations import local_path, same_form


class Input(NamedTuple):
    location: str
    is_model: bool = False  # of its folder only the model is read, and not the other results


def is_stream(location: str | None) -> bool:
    """Tell whether a location is standard input or output, or a device."""
    if location is None or location == "-":
        return True
    return location.startswith("/dev/") and not location.startswith("/dev/shm/")


def is_stdout(location: str | None) -> bool:
    return location in (None, "-", "/dev/stdout")


def refuse_same(outputs: Iterable[str]) -> None:
    """Refuse outputs of which one is another, or lies inside it."""
    earlier: list[str] = []
    for output in outputs:
        if is_stream(output) and not is_stdout(output):
            continue
        for other in earlier:
            if is_stdout(output) or is_stdout(other):
                clash = is_stdout(output) and is_stdout(other)
            else:
                clash = _within(output, other) is not None or _within(other, output) is not None
            if clash:
                name = "standard output" if is_stdout(output) else output
                raise InputError(f"{name}: is given for two outputs; each needs a place of its own")
        earlier.append(output)


def refuse_replacing(
    output: str, inputs: Iterable[Input], exists: bool = True, is_shared_folder: bool = False
) -> None:
    """Refuse an output that is an input, holds one, or is a file that an input's folder has.

    A shared folder, as that of a run is, may hold inputs beside the files that are replaced.
    """
    if is_stream(output):
        return
    for given in inputs:
        if given.location == "-":
            replaces = _is_redirected_to_stdin(output)
        elif (inside := _within(output, given.location)) is not None:
            replaces = not inside.parts or _is_read(inside, given, exists and not is_shared_folder)
        else:
            replaces = not is_shared_folder and _within(given.location, output) is not None
        if replaces:
            name = "standard input" if given.location == "-" else given.location
            raise InputError(
                f"{output}: the command would replace its own input, {name}; "
                "each output needs a place of its own"
            )


def _is_read(inside: PurePosixPath, given: Input, exists: bool) -> bool:
    if given.is_model:
        return inside.parts == (MODEL,) or (
            inside.parts[:-1] in ((), (MODEL,)) and is_model_file(inside.name)
        )
    return exists and is_visible(str(inside))


def _within(location: str, folder: str) -> PurePosixPath | None:
    """Return the path of a location inside a folder, which is empty if they are the same."""
    inner, outer = same_form(location), same_form(folder)
    if isinstance(inner, Path) and isinstance(outer, Path):
        with suppress(OSError):
            if inner.samefile(outer):  # as two names are on a disk that ignores case
                return PurePosixPath()
        return PurePosixPath(inner.relative_to(outer)) if inner.is_relative_to(outer) else None
    if isinstance(inner, Path) or isinstance(outer, Path) or inner[:2] != outer[:2]:
        return None
    path = PurePosixPath(inner.path)
    return path.relative_to(outer.path) if path.is_relative_to(outer.path) else None


def _is_redirected_to_stdin(output: str) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        if path := local_path(output):
            return os.path.samestat(os.fstat(sys.stdin.fileno()), path.stat())
    return False
