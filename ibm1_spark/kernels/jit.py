"""`@kernel`: Numba compilation, with a cache that follows the source and not its path.

Numba keys its cache by file path. Spark hands each application its own copy of the package, so
every application would compile again, and a folder that cannot be written raises at import.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching
from numba.core.types.misc import unliteral
from numpy.typing import NDArray

from ibm1_spark.kernels.compiling import HelperCompiler, KernelCompiler, signature_of

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Ids = NDArray[np.uint32]  # unsigned, so that compiled indexing skips its test for negatives
Ints = NDArray[np.int32]
Offsets = NDArray[np.int64]
Bytes = NDArray[np.uint8]

# A kernel's annotations give its types. An array has one dimension, unless it is one of these.
Array = TypeVar("Array")
Rows = Annotated[Array, 2]
Layers = Annotated[Array, 3]
Utf8 = Annotated[Bytes, "read-only"]  # a view of a `bytes`

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "reassoc": with it LLVM turns a sum over a sentence into vector gathers, which at these
# lengths take half as long again. Not "nnan" or "ninf": kernels may meet an infinite logarithm.
_FAST_MATH = {"contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that is called from Python. It releases the GIL and cannot allocate."""
    compiled = _compile(function, KernelCompiler)
    if _cache_folder() is not None:
        cached, compile_for = _Cache(function), compiled.compile

        def compile_and_release(signature: Any) -> Any:
            try:
                return compile_for(signature)
            finally:
                cached.release()

        compiled._cache, compiled.compile = cached, compile_and_release
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper that only kernels call. It becomes machine code as a part of each."""
    options = {"forceinline": True, "no_cpython_wrapper": True}
    compiled = _compile(function, HelperCompiler, **options)
    typed = compiled.get_call_template  # which would compile it again for each constant argument
    compiled.get_call_template = lambda args, kws: typed([*map(unliteral, args)], kws)
    return cast(Function, compiled)


def awaits_compiling(compiled: Any) -> bool:
    """Whether another process could save this one the work."""
    return isinstance(compiled._cache, _Cache) and not compiled._cache.has_any()


def compile_ahead(compiled: Any) -> None:
    """Into the cache, unless another process is at it."""
    if awaits_compiling(compiled) and compiled._cache.claim(wait=False):
        compiled.compile(signature_of(compiled.py_func))


def _compile(function: Callable[..., Any], compiler: type, **options: bool) -> Any:
    # _nrt=False drops the atomic reference counts on array slices, which threads contend for.
    return numba.njit(
        pipeline_class=compiler,
        nogil=True,
        fastmath=_FAST_MATH,
        error_model="numpy",
        _nrt=False,
        no_cfunc_wrapper=True,
        **options,
    )(function)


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
            if os.access(folder, os.W_OK) and (os.name == "nt" or folder.stat().st_uid == user):
                return folder
        except OSError:
            continue
    return None


@cache
def _digest(module_name: str) -> str:
    """Identifies a module's source, and the helpers, constants and tuples that it imports."""
    module = sys.modules[module_name]
    helpers = {
        value.py_func.__module__
        for value in vars(module).values()
        if isinstance(value, numba.core.dispatcher.Dispatcher)
    }
    parts = [
        numba.__version__,
        _source(module_name),
        _source(__name__),
        _source("ibm1_spark.kernels.compiling"),
        _source("ibm1_spark.kernels.simd"),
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


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = function.__code__.co_filename
        self._digest = _digest(function.__module__)

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return os.path.join(str(_cache_folder()), self._digest)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return "kernel"


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    _claim: Any = None

    def has_any(self) -> bool:
        return os.path.exists(self._cache_file._index_path)

    def claim(self, wait: bool) -> bool:
        """Tell other processes that this one compiles the kernel. False if another does."""
        if self._claim or sys.platform == "win32":
            return True
        import fcntl

        try:
            os.makedirs(self.cache_path, exist_ok=True)
            self._claim = open(f"{self._cache_file._index_path}.lock", "w")  # noqa: SIM115
            fcntl.flock(self._claim, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            self.release()
            return not isinstance(error, BlockingIOError)
        return True

    def release(self) -> None:
        if self._claim:
            self._claim.close()
        self._claim = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if found := self._loaded(signature, context):
            return found
        self.claim(wait=True)
        return self._loaded(signature, context)

    def _loaded(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which loading machine code does not need.
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged cache file only costs a compilation
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            try:
                self._cache_file._load_index()
            except Exception:  # saving adds to the index, so a damaged one has to go first
                self.flush()
            super().save_overload(signature, data)
        except Exception:  # a full disk, or another process's damage; the kernel itself is fine
            self.disable()
