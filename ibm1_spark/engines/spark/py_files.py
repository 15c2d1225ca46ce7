"""Send this package to the executors, and check that they can run it.

Executors import this module to answer the check, so it needs only the standard library and
PySpark.
"""

import hashlib
import importlib
import logging
import socket
import sys
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from ibm1_spark.engines.spark.job_names import collected
from ibm1_spark.errors import RunError

log = logging.getLogger(__name__)

_ALWAYS = ("ibm1_spark", "numpy", "llvmlite", "psutil", "langcodes")
_OF_TOKENIZERS = {"punctuation": "regex", "unicode": "regex", "icu": "icu4py", "jieba": "rjieba"}
# Where to find the versions that have to match. Others cannot change a result.
_VERSIONS = dict.fromkeys(("ibm1_spark", "numpy", "regex"), "__version__")
_VERSIONS["icu4py"] = "icu_version"


def zipped_package(folder: Path) -> tuple[Path, bool]:
    """Zip the package with its kernels' code. Return the zip's path, and whether it is new."""
    from ibm1_spark.kernels.every import compiled_files, source_files

    sources = [*source_files(suffixes=(".py", ".html", ".js")), *compiled_files()]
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
    """Return None for each package that cannot be imported, and else the version that matters."""
    versions: dict[str, str | None] = {}
    for name in packages:
        try:
            module = importlib.import_module(name)
            versions[name] = str(getattr(module, _VERSIONS[name])) if name in _VERSIONS else ""
        except (ImportError, OSError):
            versions[name] = None
    return versions


def _runs_shipped_kernels() -> bool:
    try:
        from ibm1_spark.kernels.every import runs_without_numba
    except ImportError:  # and the missing package is reported by its name
        return True
    return runs_without_numba()


class _Probe(NamedTuple):
    host: str
    python: str
    versions: dict[str, str | None]
    compiles: bool  # the machine code that was sent does not run there


def _probe(packages: tuple[str, ...]) -> _Probe:
    versions = _versions(packages)
    if compiles := not _runs_shipped_kernels():
        versions |= _versions(("numba",))
    return _Probe(socket.gethostname(), sys.executable, versions, compiles)


def check_executors(context: Any, tokenizer: str | None, more: tuple[str, ...] = ()) -> None:
    """Refuse executors that lack a package which the driver has, or have another version of it."""
    parts = (tokenizer or "").split("+")
    packages = (*_ALWAYS, *(name for part, name in _OF_TOKENIZERS.items() if part in parts), *more)
    ours = {name: version for name, version in _versions(packages).items() if version is not None}
    probes = collected(context.parallelize([packages] * context.defaultParallelism).map(_probe))
    for host, python, theirs, compiles in probes:
        faults = [
            f"{name} is missing"
            if theirs[name] is None
            else f"{name} is {theirs[name]}, not {ours[name]}"
            for name in ours
            if theirs[name] != ours[name]
        ]
        if compiles and theirs["numba"] is None:
            faults.append("numba is missing, and the driver's compiled kernels do not run there")
        if faults:
            raise RunError(
                f"the executor on {host} ({python}) differs from the driver: {'; '.join(faults)}. "
                "Install the driver's versions, or send a packed environment (docs/cluster.md)"
            )
    if hosts := sorted({probe.host for probe in probes if probe.compiles}):
        log.info("the executors on %s compile the inner loops for themselves", ", ".join(hosts))
