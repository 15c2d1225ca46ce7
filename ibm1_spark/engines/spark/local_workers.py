"""How the Python workers of a `local[...]` master are started."""

import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import pyspark

# A round allocates the table several times over, and fresh pages cost more than the copying does.
# So glibc is to use huge pages, and to keep some freed memory for the next round. Before version
# 2.35 it ignores a higher mmap_threshold, and would then map every buffer anew.
_ALLOCATOR = {"hugetlb": 1, "mmap_threshold": 32 << 20, "trim_threshold": 256 << 20}


def worker_settings() -> dict[str, str]:
    ours = ":".join(f"glibc.malloc.{name}={value}" for name, value in _ALLOCATOR.items())
    return {"spark.executorEnv.GLIBC_TUNABLES": os.environ.get("GLIBC_TUNABLES", ours)}


def python_with_our_pyspark(folder: Path) -> str:
    """This Python, or a script in the folder that runs it with the driver's PySpark.

    Spark has its workers import PySpark from a zip of its source. They would compile that at each
    start, which takes most of a second.
    """
    package, script = Path(pyspark.__file__).parent, folder / "python"
    # A worker has to match the JVM, which runs whichever Spark SPARK_HOME names.
    home = Path(os.environ.get("SPARK_HOME", package))
    is_the_jvms = home.resolve() == package.resolve() and (package / "jars").is_dir()
    if not is_the_jvms or os.name != "posix" or os.pathsep in str(folder):
        return sys.executable
    with suppress(OSError):
        (folder / "pyspark").symlink_to(package)
        first, python = shlex.quote(str(folder)), shlex.quote(sys.executable)
        script.write_text(f'#!/bin/sh\nPYTHONPATH={first}:"$PYTHONPATH" exec {python} "$@"\n')
        script.chmod(0o700)
    return str(script) if os.access(script, os.X_OK) else sys.executable
