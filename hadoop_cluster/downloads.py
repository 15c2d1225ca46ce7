"""The servers' programs, from Maven Central and conda-forge. Each is fetched once."""

import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

_POM = Path(__file__).with_name("pom.xml")
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ibm1-spark-cluster")
_SEAWEEDFS = "4.18"


def _fetched(name: str, tool: str, arguments: Callable[[Path], list[str]]) -> Path:
    folder = _CACHE / name
    if not (folder / "complete").exists():
        if not shutil.which(tool):
            raise SystemExit(f"the cluster needs {tool} to fetch its programs")
        shutil.rmtree(folder, ignore_errors=True)
        subprocess.run([tool, *arguments(folder)], check=True)
        (folder / "complete").touch()
    return folder


def jars(profile: str, version: str, of: str = "hadoop") -> Path:
    """Return the folder with the jars of a profile of pom.xml, for a version of Hadoop or Spark."""
    options = ["-q", "-B", "-f", str(_POM), "-P", profile, f"-D{of}.version={version}"]
    options += ["dependency:copy-dependencies", "-DincludeScope=runtime"]
    name = f"{profile}-{version}"
    return _fetched(name, "mvn", lambda folder: [*options, f"-DoutputDirectory={folder}"])


def seaweedfs() -> Path:
    options = ["create", "-y", "-q", "-c", "conda-forge", f"seaweedfs={_SEAWEEDFS}", "-p"]
    folder = _fetched(f"seaweedfs-{_SEAWEEDFS}", "micromamba", lambda to: [*options, str(to)])
    return folder / "bin" / "weed"
