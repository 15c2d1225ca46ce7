"""Send this package to the executors, and check that they can run it.

Executors import this module to answer the check, so it needs only the standard library.
"""

import hashlib
import importlib
import socket
import sys
import zipfile
from pathlib import Path
from typing import Any

from ibm1_spark.errors import RunError

_ALWAYS = ("ibm1_spark", "numpy", "llvmlite", "psutil", "langcodes")
_OF_TOKENIZERS = {"unicode": "regex", "icu": "icu4py", "jieba": "rjieba"}
# Where to find the versions that have to match. Others cannot change a result.
_VERSIONS = dict.fromkeys(("ibm1_spark", "numpy", "regex"), "__version__")
_VERSIONS["icu4py"] = "icu_version"


def zipped_package(folder: Path) -> tuple[Path, bool]:
    """With its kernels' machine code. Its name follows its bytes. Also says if it is new there."""
    from ibm1_spark.kernels.every import compiled_files, source_files

    sources = [*source_files(), *compiled_files()]
    digest = hashlib.sha256(b"".join(data for _, data in sources)).hexdigest()[:12]
    path = folder / f"ibm1_spark-{digest}.zip"
    if is_new := not path.exists():
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in sources:
                archive.writestr(zipfile.ZipInfo(name), data)
    return path, is_new


def ship_package(context: Any, folder: Path) -> None:
    path, is_new = zipped_package(folder)
    if is_new:
        context.addPyFile(str(path))


def _versions(packages: tuple[str, ...]) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for name in packages:
        try:
            module = importlib.import_module(name)
            found[name] = str(getattr(module, _VERSIONS[name])) if name in _VERSIONS else ""
        except ImportError:
            found[name] = None
    return found


def check_executors(context: Any, tokenizer: str | None, more: tuple[str, ...] = ()) -> None:
    parts = (tokenizer or "").split("+")
    packages = (*_ALWAYS, *(name for part, name in _OF_TOKENIZERS.items() if part in parts), *more)
    ours = _versions(packages)
    probes = context.parallelize([packages] * context.defaultParallelism)
    answers = probes.map(lambda names: (socket.gethostname(), sys.executable, _versions(names)))
    for host, python, theirs in answers.collect():
        faults = [
            f"{name} is missing" if version is None else f"{name} is {version}, not {ours[name]}"
            for name, version in theirs.items()
            if version != ours[name] and ours[name] is not None
        ]
        if faults:
            raise RunError(
                f"the executor on {host} ({python}) differs from the driver: {'; '.join(faults)}. "
                "Install the driver's versions, or send a packed environment (docs/cluster.md)"
            )
