"""In cluster mode, YARN runs a driver that fails again, and nobody sees what either one prints."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ibm1_spark.engines.context import folder_for_driver_in_cluster
from ibm1_spark.errors import InputError, RunError, one_line
from ibm1_spark.storage.folders import File, Folder
from ibm1_spark.storage.locations import child, is_uri, split_location

ERROR_FILE = "ibm1-error.txt"
_CLAIM = ".ibm1-application"


class Attempt(NamedTuple):
    application: str
    number: int  # from 1


def this_attempt() -> Attempt | None:
    """Read the application and the attempt from the id of YARN's container, or return None outside
    one.
    """
    name = re.fullmatch(
        r"container_(?:e\d+_)?(\d+_\d+)_(\d+)_\d+", os.environ.get("CONTAINER_ID", "")
    )
    return Attempt(f"application_{name[1]}", int(name[2])) if name else None


def claim(folder: Folder) -> None:
    """Note that this application may write to the folder, and that any checkpoint is its own."""
    if attempt := this_attempt():
        folder.write(_CLAIM, [attempt.application.encode()])


def was_claimed(folder: Folder) -> bool:
    """Tell whether an earlier attempt of this application has claimed the folder."""
    attempt = this_attempt()
    return bool(
        attempt and attempt.number > 1 and _text(File(folder, _CLAIM)) == attempt.application
    )


def _text(file: File) -> str:
    return file.read(0, size).decode(errors="replace") if (size := file.size()) else ""


@contextmanager
def failures_recorded(out: str | None, is_folder: bool = False) -> Iterator[list[str]]:
    """Keep the cause of each attempt of a driver in a cluster, in a file inside `out` or beside it.

    The list takes the causes of failures that raise nothing.
    """
    failures: list[str] = []
    try:
        yield failures
    except Exception as error:
        is_expected = isinstance(error, InputError | RunError | OSError | MemoryError)
        failures.append(one_line(error) if is_expected else repr(error))
        raise
    finally:
        with suppress(Exception):  # a failure that is already on its way says more
            if out and is_uri(out):
                _record(child(out, ERROR_FILE) if is_folder else f"{out}.{ERROR_FILE}", failures)


def _record(location: str, failures: list[str]) -> None:
    parent, name = split_location(location)
    if not (folder := folder_for_driver_in_cluster(parent)):
        return
    if not failures:
        folder.delete(name)
        return
    attempt = this_attempt()
    earlier = _text(File(folder, name))
    who = f"{attempt.application}, attempt {attempt.number}: " if attempt else ""
    kept = earlier if attempt and earlier.startswith(f"{attempt.application},") else ""
    lines = "".join(f"{who}{cause}\n" for cause in failures)
    folder.write(name, [(kept + lines).encode(errors="replace")])
