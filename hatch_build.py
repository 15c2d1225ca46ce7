"""Compile the kernels while the package is built, so that no run has to wait for them."""

import hashlib
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = Path(__file__).parent / "ibm1_spark"
STAMP = PACKAGE / "kernels" / "compiled" / "sources.sha256"
IMPORTED = ("numba", "numpy", "psutil")  # by the modules that have kernels


def _digest() -> str:
    sources = (path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _is_compiled() -> bool:
    return STAMP.exists() and STAMP.read_text() == _digest()


class CompileKernels(BuildHookInterface):
    def dependencies(self) -> list[str]:
        wanted = self.metadata.core.dependencies
        return [] if _is_compiled() else [one for one in wanted if one.startswith(IMPORTED)]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version != "editable":  # machine code suits one platform, but any Python 3
            platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        if _is_compiled():
            return
        command = [sys.executable, "-B", "-m", "ibm1_spark.kernels.every"]
        if subprocess.run(command, cwd=self.root).returncode:
            self.app.display_warning("the kernels were not compiled, so the first run will do that")
        else:
            STAMP.write_text(_digest())
