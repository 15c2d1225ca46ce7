"""Gather every kernel of the package, for an installation and for executors.

`python -m ibm1_spark.kernels.every` compiles them into the package, as installing it does.
"""

import gzip
import shutil
from collections.abc import Iterator
from importlib import import_module
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from ibm1_spark.kernels import cache, gather, loader
from ibm1_spark.kernels.jit import KERNELS, warn_of_fallback
from ibm1_spark.kernels.sources import UntrackedGlobalError


def source_files(
    folder: Traversable | None = None,
    name: str = "ibm1_spark",
    suffixes: tuple[str, ...] = (".py",),
) -> Iterator[tuple[str, bytes]]:
    """Yield the path and the source of each module of the package, or of its other files."""
    for entry in sorted((folder or files(name)).iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from source_files(entry, f"{name}/{entry.name}", suffixes)
        elif entry.name.endswith(suffixes):
            yield f"{name}/{entry.name}", entry.read_bytes()


def every_kernel() -> list[cache.Function]:
    """Import all modules that have kernels, and return the kernels' functions."""
    for path, source in source_files():
        if b"@kernel" in source.splitlines():
            import_module(path.removesuffix(".py").replace("/", "."))
    return [kernel.function for kernel in KERNELS]


def compiled_files() -> list[tuple[str, bytes]]:
    """Return the machine code with its paths in the package, or none if the compiler fails."""
    kernels = every_kernel()
    try:
        cache.compile_missing(kernels)
        stored = cache.files_of(kernels)
    except UntrackedGlobalError:
        raise
    except Exception as failure:
        warn_of_fallback(failure)
        return []
    return [(f"ibm1_spark/kernels/{cache.IN_PACKAGE}/{name}", code) for name, code in stored]


def runs_without_numba() -> bool:
    """Tell whether this process can load the package's machine code, by trying one small kernel."""
    kernel = next(x.function for x in KERNELS if x.function.__module__ == gather.__name__)
    try:
        *_, (_, code) = cache.files_of([kernel])
        loader.load(gzip.decompress(code))
    except Exception:
        return False
    return True


def main() -> None:
    cache.compile_missing(every_kernel())
    compiled = compiled_files()
    here = Path(__file__).parent
    shutil.rmtree(here / cache.IN_PACKAGE, ignore_errors=True)
    for name, code in compiled:
        path = here.parent.parent / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(code)


if __name__ == "__main__":
    main()
