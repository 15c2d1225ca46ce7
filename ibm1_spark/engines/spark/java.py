"""The JVM that this process starts: its options, and the versions that Spark runs on."""

import os
import re
import subprocess
from pathlib import Path

import pyspark

# Java reads these before its command line, so an option of ours would beat the same one there.
_OPTION_VARIABLES = ("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS")


def local_java_options() -> str:
    """Return the options for a local master. Spark puts the user's after these, so those win."""
    ours = {
        # The JVM only moves bytes, so a quick start is worth more than optimized code.
        "TieredStopAtLevel": "=1",
        # This gives the serial collector unless another is named. Naming two would be an error.
        "+NeverActAsServerClassMachine": "",
        # A later Java may drop either option, and must still start.
        "+IgnoreUnrecognizedVMOptions": "",
    }
    earlier = " ".join(os.environ.get(name, "") for name in _OPTION_VARIABLES)
    theirs = re.findall(r"-XX:[+-]?(\w+)", earlier)
    return " ".join(f"-XX:{k}{v}" for k, v in ours.items() if k.lstrip("+-") not in theirs)


def master_may_be_configured() -> bool:
    """Tell whether Spark may take a master from its site, which is only known once a JVM runs."""
    home = os.environ.get("SPARK_HOME") or Path(pyspark.__file__).parent
    folder = Path(os.environ.get("SPARK_CONF_DIR") or Path(home, "conf"))
    if {"MASTER", "PYSPARK_SUBMIT_ARGS"} & os.environ.keys() or (folder / "spark-env.sh").exists():
        return True
    try:
        defaults = (folder / "spark-defaults.conf").read_text(errors="replace")
    except OSError:
        return False
    return bool(re.search(r"(?m)^\s*spark\.master[\s=:]+(?![\s=:]|local)", defaults))


def java_command() -> str:
    home = os.environ.get("JAVA_HOME")
    return os.path.join(home, "bin", "java") if home else "java"


def version_clash() -> str | None:
    """Say what is wrong, if this Java is not one that this Spark runs on."""
    command = [java_command(), "-version"]
    try:
        said = subprocess.run(command, capture_output=True, text=True, errors="replace").stderr
    except OSError:
        return None
    version = re.search(r'version "(?:1\.)?(\d+)', said)
    return clash_of(pyspark.__version__, int(version[1])) if version else None


def clash_of(spark: str, java: int) -> str | None:
    release = tuple(map(int, spark.split(".")[:2]))
    oldest, newest = (8, 17) if release < (4, 0) else (17, 21) if release < (4, 2) else (17, 25)
    if oldest <= java <= newest:
        return None
    return (
        f"pyspark {spark} does not run on Java {java}, but on {oldest} to {newest}; set JAVA_HOME, "
        "or give --engine local"
    )
