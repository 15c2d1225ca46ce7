"""Where compiled kernels are kept: in a folder that follows their source, and not its path.

By itself Numba keys its cache by file path. Spark hands each application its own copy of this
package, so every application would compile again.
"""

import getpass
import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from inspect import isfunction
from pathlib import Path
from typing import Any

import numba

log = logging.getLogger(__name__)

HELPERS: set[Callable[..., Any]] = set()  # the functions that become part of kernels
_SHARED_SOURCES = ("jit", "simd", "strings")  # of this package; any kernel may have their code


def enable_cache(compiled: Any) -> None:
    """Through Numba's setting NUMBA_CACHE_LOCATOR_CLASSES, for this function alone."""
    if _cache_folder() is None:
        return
    config: Any = numba.config
    before, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
    try:
        compiled.enable_caching()
    finally:
        config.CACHE_LOCATOR_CLASSES = before
    load_or_compile = compiled.compile

    def compile_past_damage(signature: Any) -> Any:
        """Numba gives up on a cache file that is cut short, and on a full disk."""
        try:
            return load_or_compile(signature)
        except Exception:
            for file in Path(Locator(compiled.py_func).get_cache_path()).glob("*"):
                with suppress(OSError):
                    file.unlink()
            return load_or_compile(signature)

    compiled.compile = compile_past_damage


class Locator:
    """What Numba asks about a function's place in the cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "Locator":
        return cls(function)

    def get_source_stamp(self) -> str:
        return _digest(self._function.__module__)

    def get_cache_path(self) -> str:
        return os.path.join(str(_cache_folder()), self.get_source_stamp(), self._function.__name__)

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_disambiguator(self) -> str:
        return "kernel"


@cache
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


@cache
def _digest(module_name: str) -> str:
    """Identifies a module's source, and the helpers, constants and tuples that it imports."""
    module = sys.modules[module_name]
    helpers = {
        value.__module__
        for value in vars(module).values()
        if isfunction(value) and value in HELPERS
    }
    parts = [
        numba.__version__,
        _source(module_name),
        *(_source(f"ibm1_spark.kernels.{name}") for name in _SHARED_SOURCES),
    ]
    parts += [_digest(name) for name in sorted(helpers - {module_name})]
    for name, value in vars(module).items():
        if isinstance(value, int | float):
            parts.append(f"{name}={value!r}")
        elif isinstance(value, type) and issubclass(value, tuple):
            parts.append(_source(value.__module__))
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


@cache
def _source(module_name: str) -> str:
    package, _, name = module_name.rpartition(".")
    return files(package).joinpath(f"{name}.py").read_text(encoding="utf-8")
