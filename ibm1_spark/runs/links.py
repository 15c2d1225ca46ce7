"""The jobs `symmetrize` and `evaluate`, on any tool's files of links."""

from typing import Any

from ibm1_spark.alignment.evaluate import evaluate_files
from ibm1_spark.alignment.operands import operands
from ibm1_spark.alignment.symmetrize import symmetrize as join_directions
from ibm1_spark.runs.job import Location, located
from ibm1_spark.runs.outputs import results
from ibm1_spark.settings import SYMMETRIZATIONS, make_settings, refuse_unknown
from ibm1_spark.storage.scratch import Scratch


def symmetrize(
    forward: Location,
    reverse: Location,
    *,
    method: str = SYMMETRIZATIONS[-1],
    out: Location | None = None,
    overwrite: bool = False,
) -> None:
    """Join two directions' links."""
    refuse_unknown([method], SYMMETRIZATIONS, "--method value")
    with Scratch() as scratch, results(located(out), overwrite, scratch) as file:
        for one, other in operands([located(forward), located(reverse)], scratch):
            file.write(join_directions(one, other, method).pharaoh())
            file.flush()


def evaluate(
    alignments: Location, gold: Location, *, one_based: bool = False, **options: Any
) -> dict[str, Any]:
    """Precision, recall, F1 and AER, from 0 to 1."""
    settings = make_settings(options, ["gold_one_based", "gold_zero_based", "gold_swapped"])
    with Scratch() as scratch:
        scores, pairs = evaluate_files(
            located(alignments), located(gold), settings, scratch, one_based
        )
    return scores | {"pairs": pairs}
