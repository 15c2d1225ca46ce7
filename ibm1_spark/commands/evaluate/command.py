"""`ibm1 evaluate` scores links, spans or beads against gold ones."""

from typing import TYPE_CHECKING, Any

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import LINKS, Comparison, Options, command, options_class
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
    section=LINKS,
    rank=1,
)
def evaluate(options: EvaluateOptions, job: "Job") -> dict[str, Any]:
    """Return the precision, recall and F1 of links, spans or beads, and links' AER, from 0 to 1."""
    from ibm1_spark.alignment.evaluate import evaluate_files

    base = None
    if options.one_based or options.zero_based:
        base = 1 if options.one_based else 0
    try:
        scores, pairs = evaluate_files(
            options.alignments, options.gold, job.settings, job.scratch, base
        )
    except InputError:
        if other_scores := _scores_of_another_job(options, job):
            return other_scores
        raise
    return scores | {"pairs": pairs}


def _scores_of_another_job(options: EvaluateOptions, job: "Job") -> dict[str, Any] | None:
    """Ask each command in turn whether the gold, which holds no links, is of its kind."""
    from ibm1_spark.commands import every_command
    from ibm1_spark.storage.locations import local_path

    path = local_path(options.gold)
    is_pipe = options.gold == "-" or (path and not (path.is_file() or path.is_dir()))
    if is_pipe:  # which has been read already
        return None
    files = Comparison(options.alignments, options.gold, options.labels, options.by_name)
    for other in every_command():
        if other.score and (scores := other.score(files, job)):
            return scores
    return None
