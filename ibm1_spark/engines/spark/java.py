"""The JVM that this process starts: its options, and the versions that Spark runs on."""

import os
import re
import subprocess

import pyspark

from ibm1_spark.machine import machine_memory

_FIRST_HEAP_BYTES = 1400 << 20
# Java reads these before its command line, so an option of ours would beat the same one there.
_OPTION_VARIABLES = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS")


def local_java_options() -> str:
    """For a local master. Spark puts the user's options after these, and the last one wins."""
    ours = {
        "+IgnoreUnrecognizedVMOptions": "",  # not every Java and system has all of the others
        "+UseTransparentHugePages": "",
        # The JVM only moves bytes, so a quick start is worth more than optimized code.
        "TieredStopAtLevel": "=1",
        "MetaspaceSize": "=256m",
        # Checking the bytecode of Spark's own classes is a fifth of the start.
        "+UnlockDiagnosticVMOptions": "",
        "-BytecodeVerificationRemote": "",
        # This gives the serial collector unless another is named. Naming two would be an error.
        "+NeverActAsServerClassMachine": "",
        # A round's buffers die in the next. With room to survive until then, they never reach the
        # old generation, and no full collection is needed.
        "NewRatio": "=1",
        "SurvivorRatio": "=3",
        "TargetSurvivorRatio": "=90",
        # A share, because a fixed size would not start under a small spark.driver.memory.
        "InitialRAMPercentage": f"={min(100 * _FIRST_HEAP_BYTES / machine_memory(), 25):.3f}",
    }
    earlier = " ".join(os.environ.get(name, "") for name in _OPTION_VARIABLES)
    theirs = re.findall(r"-XX:[+-]?(\w+)", earlier)
    return " ".join(f"-XX:{k}{v}" for k, v in ours.items() if k.lstrip("+-") not in theirs)


def java_command() -> str:
    home = os.environ.get("JAVA_HOME")
    return os.path.join(home, "bin", "java") if home else "java"


def version_clash() -> str | None:
    """What is wrong, if this Java is not one that this Spark runs on."""
    command = [java_command(), "-version"]
    try:
        said = subprocess.run(command, capture_output=True, text=True, errors="replace").stderr
    except OSError:
        return None
    found = re.search(r'version "(?:1\.)?(\d+)', said)
    return clash_of(pyspark.__version__, int(found[1])) if found else None


def clash_of(spark: str, java: int) -> str | None:
    release = tuple(map(int, spark.split(".")[:2]))
    oldest, newest = (8, 17) if release < (4, 0) else (17, 21) if release < (4, 2) else (17, 25)
    if oldest <= java <= newest:
        return None
    return (
        f"pyspark {spark} does not run on Java {java}, but on {oldest} to {newest}; set JAVA_HOME, "
        "or give --engine local"
    )
