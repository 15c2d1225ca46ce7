"""`ibm1 atools`, and `ibm1 stand-in`, which gives it and `ibm1 fast-align` the originals' names."""

import logging
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.operands import operands
from ibm1_spark.alignment.symmetrize import symmetrize
from ibm1_spark.errors import InputError
from ibm1_spark.output.outputs import write_lines
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_OF_ONE = ("invert", "convert", "display")
_COMMANDS = {"fast_align": "fast-align", "atools": "atools"}


def atools(command: str, input_1: str, input_2: str | None) -> None:
    out = sys.stdout.buffer
    if (command in _OF_ONE) == bool(input_2):
        raise InputError(f"{command} takes {'only -i' if input_2 else 'both -i and -j'}")
    counts = np.zeros(3, np.int64)
    with Scratch() as scratch:
        names = [input_1, *filter(None, [input_2])]
        for links, *other in operands(names, scratch, reverse_giza=command != "fmeasure"):
            if command == "fmeasure":
                counts += (
                    np.isin(links.codes, other[0].codes).sum(),
                    len(links.keys),
                    len(other[0].keys),
                )
            elif command == "display":
                write_lines(out, _grids(links))
            elif other:
                out.write(symmetrize(links, other[0], command).pharaoh())
            else:
                out.write((links.swapped() if command == "invert" else links).pharaoh())
            out.flush()
    if command == "fmeasure":
        found, proposed, gold = counts.tolist()
        if not (proposed and gold):
            raise InputError("fmeasure needs links in both files")
        write_lines(
            out,
            [
                f"P: {found / proposed:g}",
                f"R: {found / gold:g}",
                f"F: {2 * found / (proposed + gold):g}",
            ],
        )


def _grids(links: Links) -> Iterator[str]:
    """A row for each i, between rulers; then a blank line and the links."""
    for k in range(links.pairs):
        own = links.of_pair(k)
        rows, columns = (range(max((link[side] for link in own), default=0) + 1) for side in (0, 1))
        ruler, present = " " + "".join(str(j % 10) for j in columns), set(own)
        marks = ("".join(".*"[(i, j) in present] for j in columns) for i in rows)
        yield from (ruler, *(f"{i % 10}{row}{i % 10}" for i, row in enumerate(marks)), ruler, "")
        yield " ".join(f"{i}-{j}" for i, j in own)


def stand_in(dir: str, overwrite: bool) -> None:
    folder = Path(dir).expanduser()
    for path in (folder / name for name in _COMMANDS):
        if (path.exists() or path.is_symlink()) and not overwrite:
            raise InputError(f"{path}: exists; give --overwrite to replace it")
    folder.mkdir(parents=True, exist_ok=True)
    for name, command in _COMMANDS.items():
        # -P keeps the caller's folder out of Python's path.
        start = shlex.join([sys.executable, "-P", "-m", "ibm1_spark", command])
        (script := folder / f".{name}.partial").write_text(f'#!/bin/sh\nexec {start} "$@"\n')
        script.chmod(0o755)
        script.replace(folder / name)
    log.info("wrote fast_align and atools in %s", folder)
