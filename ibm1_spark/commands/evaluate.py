"""The jobs `symmetrize` and `evaluate`, on any tool's files of links."""

from collections.abc import Sequence
from typing import Any

from ibm1_spark.alignment.evaluate import evaluate_files
from ibm1_spark.alignment.operands import operands
from ibm1_spark.alignment.symmetrize import symmetrize as join_directions
from ibm1_spark.errors import InputError
from ibm1_spark.job import Location, located
from ibm1_spark.output.outputs import results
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
    alignments: Location,
    gold: Location,
    *,
    one_based: bool = False,
    labels: str | Sequence[str] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Precision, recall and F1 of links or of spans, and the AER of links, from 0 to 1."""
    settings = make_settings(options, ["gold_one_based", "gold_zero_based", "gold_swapped"])
    with Scratch() as scratch:
        locations = located(alignments), located(gold)
        try:
            scores, pairs = evaluate_files(*locations, settings, scratch, one_based)
        except InputError:
            from ibm1_spark.spans.evaluate import has_spans, span_scores
            from ibm1_spark.spans.formats import MarkedOpener

            opener = MarkedOpener(settings, scratch, labels)
            if not has_spans(opener, locations[1]):
                raise
            return span_scores(*map(opener.open, locations))
    return scores | {"pairs": pairs}
