"""Every kernel of the package, for an installation and for executors.

`python -m ibm1_spark.kernels.every` compiles them into the package, as installing it does.
"""

import shutil
from collections.abc import Iterator
from importlib import import_module
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from ibm1_spark.kernels import cache
from ibm1_spark.kernels.jit import KERNELS


def source_files(
    folder: Traversable | None = None, name: str = "ibm1_spark"
) -> Iterator[tuple[str, bytes]]:
    """The package's modules, with their paths."""
    for entry in sorted((folder or files(name)).iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from source_files(entry, f"{name}/{entry.name}")
        elif entry.name.endswith(".py"):
            yield f"{name}/{entry.name}", entry.read_bytes()


def compiled_files() -> list[tuple[str, bytes]]:
    """Their machine code, with the paths at which a copy of the package finds it."""
    for path, source in source_files():
        if b"@kernel" in source.splitlines():
            import_module(path.removesuffix(".py").replace("/", "."))
    found = cache.files_of([kernel.function for kernel in KERNELS])
    return [(f"ibm1_spark/kernels/{cache.IN_PACKAGE}/{name}", code) for name, code in found]


def main() -> None:
    found, here = compiled_files(), Path(__file__).parent
    shutil.rmtree(here / cache.IN_PACKAGE, ignore_errors=True)
    for name, code in found:
        (path := here.parent.parent / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(code)


if __name__ == "__main__":
    main()
