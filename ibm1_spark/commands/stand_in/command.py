"""`ibm1 stand-in` gives `ibm1 fast-align` and `ibm1 atools` the names of the originals."""

import logging
import sys
from typing import TYPE_CHECKING

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import OTHERS, Options, command, options_class
from ibm1_spark.options.declaring import OUTPUT_FOLDER, argument, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

log = logging.getLogger(__name__)

_COMMANDS = {"fast_align": "fast-align", "atools": "atools"}


@options_class
class StandInOptions(Options):
    dir: str = argument(OUTPUT_FOLDER, "where a script looks for them")
    overwrite: bool = switch("replace files of those names")


@command(
    StandInOptions,
    "write commands named fast_align and atools into a folder",
    "~/fast_align/build",
    is_for_shell=True,
    section=OTHERS,
    rank=4,
)
def stand_in(options: StandInOptions, job: "Job") -> None:
    """Write a shell script for each of the two."""
    import shlex
    from pathlib import Path

    folder = Path(options.dir).expanduser()
    for path in (folder / name for name in _COMMANDS):
        if (path.exists() or path.is_symlink()) and not options.overwrite:
            raise InputError(f"{path}: exists; give --overwrite to replace it")
    folder.mkdir(parents=True, exist_ok=True)
    for name, ours in _COMMANDS.items():
        # -P keeps the caller's folder out of Python's path.
        start = shlex.join([sys.executable, "-P", "-m", "ibm1_spark", ours])
        script = folder / f".{name}.partial"
        script.write_text(f'#!/bin/sh\nexec {start} "$@"\n')
        script.chmod(0o755)
        script.replace(folder / name)
    log.info("wrote fast_align and atools in %s", folder)
