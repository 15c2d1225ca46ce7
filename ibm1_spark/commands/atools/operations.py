"""Do what the commands of fast_align's atools do, and print the results as it does."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.operands import operands
from ibm1_spark.alignment.symmetrize import symmetrize
from ibm1_spark.errors import InputError
from ibm1_spark.storage.scratch import Scratch


def answers(command: str, names: list[str], scratch: Scratch) -> Iterator[bytes]:
    """Yield the output for each batch of links, as soon as that has been read."""
    batches = operands(names, scratch, reverse_giza=command != "fmeasure")
    if command == "fmeasure":
        yield _f_measure(batches).encode()
        return
    for links, *other in batches:
        if command == "display":
            yield "".join(f"{line}\n" for line in _grids(links)).encode()
        elif other:
            yield symmetrize(links, other[0], command).pharaoh()
        else:
            yield (links.swapped() if command == "invert" else links).pharaoh()


def _f_measure(batches: Iterable[Sequence[Links]]) -> str:
    right = proposed = wanted = 0
    for links, gold in batches:
        right += int(np.isin(links.codes, gold.codes).sum())
        proposed += len(links.keys)
        wanted += len(gold.keys)
    if not (proposed and wanted):
        raise InputError("fmeasure needs links in both files")
    f1 = 2 * right / (proposed + wanted)
    return f"P: {right / proposed:g}\nR: {right / wanted:g}\nF: {f1:g}\n"


def _grids(links: Links) -> Iterator[str]:
    """Draw each pair as a row for each i between two rulers, and then list its links."""
    for k in range(links.pairs):
        pair_links = links.of_pair(k)
        rows, columns = (
            range(max((link[side] for link in pair_links), default=0) + 1) for side in (0, 1)
        )
        ruler = " " + "".join(str(j % 10) for j in columns)
        present = set(pair_links)
        marks = ("".join(".*"[(i, j) in present] for j in columns) for i in rows)
        yield from (ruler, *(f"{i % 10}{row}{i % 10}" for i, row in enumerate(marks)), ruler, "")
        yield " ".join(f"{i}-{j}" for i, j in pair_links)
