"""`ibm1 project` carries the labels or the inline tags of a text to its translations."""

from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from ibm1_spark.frame.command import TRANSLATING, Comparison, command, options_class
from ibm1_spark.frame.common_options import FOR_A_CORPUS, OneOutput, labels_option
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    OUTPUT,
    argument,
    option,
)
from ibm1_spark.options.settings import PLACEHOLDERS

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

_USUAL_DOUBT = 0.75


@options_class
class ProjectOptions(OneOutput):
    SHARED = (
        "encoder",
        "encoder_layer",
        "device",
        "tokenize",
        "placeholders",
        "max_length",
        *FOR_A_CORPUS,
    )
    HELP: ClassVar[dict[str, str]] = {
        "foreign": "the translations, unless INPUT has them",
        "columns": "the columns, fields or languages of the marked text and of its translation",
        "tokenize": "for labelled tokens: the translations are raw text, to be split",
        "placeholders": "carry over just these: all, none, or some of "
        + ",".join(PLACEHOLDERS)
        + " (default: those that the text plainly has)",
        "max_length": "pass over a pair that has a longer side (default: the model's)",
    }

    model: str | None = argument(
        MODEL,
        "a saved model; without one, or an encoder, hmm is trained on INPUT",
        is_optional=True,
    )
    corpus: str = argument(
        INPUT, "CoNLL, JSON, or any corpus with inline tags; - for stdin", metavar="INPUT"
    )
    marked_side: str | None = option(
        str, None, "the model's side that has the spans (default: detected)", choices=("e", "f")
    )
    labels: list[str] | None = labels_option()
    offsets: str | None = option(
        str, None, "what the offsets count (default: detected)", choices=("characters", "utf-16")
    )
    examples: str | None = option(
        str, None, "marked pairs, whose conventions are to be followed", role=INPUT
    )
    examples_foreign: str | None = option(
        str, None, "their marked translations, unless --examples has them", role=INPUT
    )
    min_confidence: float | None = option(
        float,
        None,
        f"leave out the pairs with a less sure span (default: 0; {_USUAL_DOUBT} with --review)",
        limits=(0, 1),
    )
    review: str | None = option(
        str, None, "keep those pairs, and list them here as JSON Lines", role=OUTPUT
    )
    report: str | None = option(
        str, None, "write an HTML page of the least sure pairs", role=OUTPUT
    )


def _score(files: Comparison, job: "Job") -> dict[str, Any] | None:
    from ibm1_spark.commands.project.evaluate import has_spans, span_scores
    from ibm1_spark.commands.project.marked_corpus import open_alone

    open_marked = partial(
        open_alone,
        reading=job.settings.reading,
        scratch=job.scratch,
        labels=files.labels,
        placeholders=job.settings.placeholder_kinds,
    )
    if not (job.settings.placeholders or has_spans(files.gold, open_marked)):
        return None
    return span_scores(open_marked(files.result), open_marked(files.gold), files.by_name)


@command(
    ProjectOptions,
    "carry labels or inline tags to translations",
    "en.conll --foreign de.txt --out de.conll",
    "messages.po --out tagged.po",
    "run/model tagged.en --foreign plain.de --out tagged.de",
    "run/model job.xlf --examples memory.tmx --out tagged.xlf --report doubts.html",
    section=TRANSLATING,
    rank=2,
    score=_score,
)
def project(options: ProjectOptions, job: "Job") -> dict[str, int]:
    """Write the translations with the input's spans. Return how many pairs and spans there were."""
    from ibm1_spark.commands.project.files import project_into
    from ibm1_spark.commands.project.setup import ProjectChoices
    from ibm1_spark.commands.train.for_itself import trained_for_itself
    from ibm1_spark.frame.model_setup import model_for

    least = options.min_confidence
    if least is None:
        least = _USUAL_DOUBT if options.review else 0.0
    choices = ProjectChoices(
        options.marked_side,
        options.labels,
        options.examples,
        options.examples_foreign,
        least,
        keeps_doubts=bool(options.review),
        offsets=options.offsets,
    )
    has_model = options.model or job.settings.encoder or job.settings.encoder_layer
    model = model_for(job, options.model) if has_model else partial(trained_for_itself, job)
    outputs = options.out, options.review, options.report
    return project_into(job, model, options.corpus, choices, *outputs)
