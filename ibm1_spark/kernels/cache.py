"""Where the kernels' machine code is kept: in the package, or else in the user's cache.

Installing the package compiles them into it. The cache is for a changed source, and for a processor
that cannot run that code.
"""

import atexit
import getpass
import gzip
import logging
import os
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from ibm1_spark.errors import RunError
from ibm1_spark.kernels.loader import Code, targets
from ibm1_spark.kernels.sources import name_of
from ibm1_spark.processes import run_module

log = logging.getLogger(__name__)

Function = Callable[..., Any]

IN_PACKAGE = "compiled"  # a folder beside this file


def code_of(function: Function, others: Sequence[Function]) -> Code:
    """If it has to be compiled, so are those of the others that have no code yet."""
    if not (found := _found(function)):
        compile_missing(others)
        found = _found(function)
    assert found
    needs, _, data = gzip.decompress(found[1]).partition(b"\n")
    return Code(needs.decode().split(), data)


def files_of(functions: Sequence[Function]) -> list[tuple[str, bytes]]:
    """Their code, with its names inside IN_PACKAGE."""
    compile_missing(functions)
    return sorted(filter(None, map(_found, functions)))


def write(folder: Path, function: Function, code: Code) -> None:
    """As gzip, for its checksum: damaged code would crash the process."""
    path = folder / _file_name(targets()[0], function)
    path.parent.mkdir(parents=True, exist_ok=True)
    content = " ".join(code.needs).encode() + b"\n" + code.data
    (unfinished := path.with_name(uuid.uuid4().hex)).write_bytes(gzip.compress(content, mtime=0))
    unfinished.replace(path)


def _file_name(target: str, function: Function) -> str:
    return f"{target}/{name_of(function)}.gz"


def _places() -> Iterator[Traversable]:
    yield files(__package__) / IN_PACKAGE
    yield _writable_folder()


def _found(function: Function) -> tuple[str, bytes] | None:
    for place in _places():
        for name in (_file_name(target, function) for target in targets()):
            with suppress(OSError, KeyError, EOFError, zlib.error):  # a zip file gives KeyError
                if gzip.decompress(content := place.joinpath(name).read_bytes()):
                    return name, content
    return None


def compile_missing(functions: Sequence[Function]) -> None:
    if all(map(_found, functions)):
        return
    with _one_process_at_a_time(folder := _writable_folder()):
        if missing := [function for function in functions if not _found(function)]:
            log.info("compiling %d inner loops, which later runs need not do", len(missing))
            compile_into(folder, missing)


def compile_into(folder: Path, functions: Sequence[Function]) -> None:
    """In another process, where none of the user's settings of Numba holds."""
    names = [f"{function.__module__}:{function.__name__}" for function in functions]
    variables = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
    variables["NUMBA_OPT"] = "0"
    done = run_module(f"{__package__}.compiler", [str(folder), *names], variables=variables)
    if done.returncode:
        log.debug("%s", said := done.stderr.decode(errors="replace").strip())
        cause = said.rpartition("\n")[2] or f"status {done.returncode}"
        raise RunError(f"the inner loops could not be compiled into {folder} ({cause})")


@contextmanager
def _one_process_at_a_time(folder: Path) -> Iterator[None]:
    """Spark's workers all start together. Where there are no locks, each does the work itself."""
    with (folder / "lock").open("w") as lock:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@cache
def _writable_folder() -> Path:
    if folder := _cache_folder():
        return folder
    atexit.register(shutil.rmtree, folder := Path(tempfile.mkdtemp(prefix="ibm1-")), True)
    return folder


def _cache_folder() -> Path | None:
    """The first folder that is ours and can be written. Cached code is run, hence "ours"."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    candidates = [
        os.environ.get("NUMBA_CACHE_DIR"),
        os.path.join(home, "ibm1-spark") if os.path.isabs(home) else None,
        os.path.join(tempfile.gettempdir(), f"ibm1-spark-{user}"),
    ]
    for folder in map(Path, filter(None, candidates)):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            is_ours = os.name == "nt" or folder.stat().st_uid == user
            if is_ours and os.access(folder, os.W_OK):
                return folder
            cause = (
                "it cannot be written"
                if is_ours
                else "it is another user's, and cached code is run"
            )
        except OSError as error:
            cause = str(error.strerror)
        if candidates[0] and folder == Path(candidates[0]):
            log.warning("NUMBA_CACHE_DIR, %s, is not used: %s", folder, cause)
    return None
