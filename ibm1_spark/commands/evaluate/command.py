"""`ibm1 evaluate` scores links, spans or beads against gold ones."""

from functools import partial
from typing import TYPE_CHECKING, Any

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import Options, command, options_class
from ibm1_spark.frame.common_options import (
    labels_option,
)
from ibm1_spark.options.declaring import (
    INPUT,
    argument,
    switch,
)

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job


@options_class
class EvaluateOptions(Options):
    SHARED = ("gold", "placeholders", "accept")

    alignments: str = argument(
        INPUT, "links, in any form that docs/formats.md lists; or spans, or beads"
    )
    gold: str = argument(
        INPUT, "sure (i-j) and possible (i?j) links, or NAACL; may cover only the first pairs"
    )
    one_based: bool = switch("the links of ALIGNMENTS count from 1")
    zero_based: bool = switch("they count from 0, though none is 0", excludes="one_based")
    labels: list[str] | None = labels_option()
    by_name: bool = switch("match tags by their names, whatever their attributes")
    json: bool = switch("print the scores from 0 to 1, as JSON", is_flag_only=True)


def _show(scores: dict[str, Any], options: EvaluateOptions) -> None:
    import json

    from ibm1_spark.alignment.evaluate import describe

    print(json.dumps(scores) if options.json else describe(scores, scores.get("pairs")))


@command(
    EvaluateOptions,
    "score links, spans or beads against gold ones",
    "run/alignments.txt test.gold --json",
    "de.conll gold.conll",
    "pairs.jsonl gold.beads",
    show=_show,
)
def evaluate(options: EvaluateOptions, job: "Job") -> dict[str, Any]:
    """Return the precision, recall and F1 of links, spans or beads, and links' AER, from 0 to 1."""
    from ibm1_spark.alignment.evaluate import evaluate_files

    locations = options.alignments, options.gold
    base = 1 if options.one_based else 0 if options.zero_based else None
    try:
        scores, pairs = evaluate_files(*locations, job.settings, job.scratch, base)
    except InputError:
        from ibm1_spark.commands.project.evaluate import can_be_read_again, has_spans, span_scores
        from ibm1_spark.commands.project.marked_corpus import open_alone
        from ibm1_spark.commands.sentences.beads.files import bead_scores_of_files, has_beads

        if can_be_read_again(options.gold) and has_beads(options.gold, job.scratch):
            return bead_scores_of_files(*locations, job.scratch)
        open_marked = partial(
            open_alone, settings=job.settings, scratch=job.scratch, labels=options.labels
        )
        if not (job.settings.placeholders or has_spans(options.gold, open_marked)):
            raise
        return span_scores(open_marked(locations[0]), open_marked(locations[1]), options.by_name)
    return scores | {"pairs": pairs}
