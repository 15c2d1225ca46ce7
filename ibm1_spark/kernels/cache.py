"""Keep the kernels' machine code: in the package, or else in the user's cache.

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
from ibm1_spark.kernels.loader import targets
from ibm1_spark.kernels.sources import name_of, refuse_untracked
from ibm1_spark.system.processes import run_module

log = logging.getLogger(__name__)

Function = Callable[..., Any]

IN_PACKAGE = "compiled"  # a folder beside this file

_failures: list[str] = []  # why the compiler has failed in this process


def code_of(function: Function, others: Sequence[Function]) -> bytes:
    """Return a kernel's object file. If it has to be compiled, so are the others that lack one."""
    if not (stored := _stored(function)):
        compile_missing([function, *others])
        stored = _stored(function)
    if not stored:
        raise RunError(f"the compiler has left no code for {function.__name__}")
    return gzip.decompress(stored[1])


def files_of(functions: Sequence[Function]) -> list[tuple[str, bytes]]:
    """Return the files that these kernels have so far, with their names inside IN_PACKAGE."""
    stored = (_stored(function, [target]) for function in functions for target in targets())
    return sorted(filter(None, stored))


def write(folder: Path, target: str, function: Function, object_file: bytes) -> None:
    """Store a kernel's code. gzip gives it a checksum, as damaged code would crash the process."""
    path = folder / _file_name(target, function)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(uuid.uuid4().hex)
    unfinished.write_bytes(gzip.compress(object_file, mtime=0))
    unfinished.replace(path)


def _file_name(target: str, function: Function) -> str:
    return f"{target}/{name_of(function)}.gz"


def _places() -> Iterator[Traversable]:
    yield files(__package__) / IN_PACKAGE
    yield _writable_folder()


def _stored(function: Function, among: Sequence[str] = ()) -> tuple[str, bytes] | None:
    for place in _places():
        for name in (_file_name(target, function) for target in among or targets()):
            with suppress(OSError, KeyError, EOFError, zlib.error):  # a zip file gives KeyError
                if gzip.decompress(content := place.joinpath(name).read_bytes()):
                    return name, content
    return None


def compile_missing(functions: Sequence[Function]) -> None:
    """Compile into the cache those kernels that have no code. After a failure it tries no more."""
    missing = [function for function in dict.fromkeys(functions) if not _stored(function)]
    if not missing:
        return
    for function in missing:
        refuse_untracked(function)
    if _failures:
        raise RunError(_failures[0])
    with _one_process_at_a_time(folder := _writable_folder()):
        if missing := [function for function in missing if not _stored(function)]:
            log.info("compiling %d inner loops, which later runs need not do", len(missing))
            _compile_into(folder, missing)


def _compile_into(folder: Path, functions: Sequence[Function]) -> None:
    """Run the compiler in another process, where none of the user's settings of Numba holds."""
    names = [f"{function.__module__}:{function.__name__}" for function in functions]
    variables = {name: v for name, v in os.environ.items() if not name.startswith("NUMBA_")}
    variables["NUMBA_OPT"] = "0"
    compiler = run_module(f"{__package__}.compiler", [str(folder), *names], variables=variables)
    if compiler.returncode:
        report = compiler.stderr.decode(errors="replace").strip()
        log.debug("%s", report)
        cause = report.rpartition("\n")[2] or f"status {compiler.returncode}"
        _failures.append(f"compiling into {folder} ended with {cause}")
        raise RunError(_failures[0])


@contextmanager
def _one_process_at_a_time(folder: Path) -> Iterator[None]:
    """Hold a lock, since Spark's workers all start together. Without locks, each one compiles."""
    with (folder / "lock").open("w") as lock:
        with suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@cache
def _writable_folder() -> Path:
    if folder := _cache_folder():
        return folder
    folder = Path(tempfile.mkdtemp(prefix="ibm1-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _cache_folder() -> Path | None:
    """Find a folder that can be written. It has to be this user's, because cached code is run."""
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
