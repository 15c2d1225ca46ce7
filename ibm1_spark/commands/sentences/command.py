"""`ibm1 sentences` finds the sentence pairs of documents and their translations."""

import logging
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import TRANSLATING, Comparison, Options, command, options_class
from ibm1_spark.options.declaring import INPUT, OUTPUT, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.frame.job import Job

log = logging.getLogger(__name__)


@options_class
class SentencesOptions(Options):
    SHARED = ("start_from", "dictionary", "encoding", "accept", "engine")
    HELP: ClassVar[dict[str, str]] = {
        "start_from": "a saved model of the same two languages, whose words are known",
        "dictionary": "word pairs that are known, each with a weight or 1",
    }

    e: str = argument(INPUT, "a document in text, Markdown, HTML or DOCX; or a folder or archive")
    f: str = argument(INPUT, "its translation; or the folder or archive of the translations")
    out: str | None = option(
        str, None, "write the pairs here, in the format that the name says", role=OUTPUT
    )
    out_foreign: str | None = option(
        str, None, "write the f side here; --out then has the e side", role=OUTPUT
    )
    unmatched: str | None = option(
        str, None, "list the sentences that are in no pair, as TSV", role=OUTPUT
    )
    report: str | None = option(
        str, None, "write an HTML page with the texts side by side", role=OUTPUT
    )
    overwrite: bool = switch("replace those files if they exist")
    presplit: bool = switch("each line is one sentence")
    languages: list[str] | None = option(
        list, None, "those of E and F, such as en,de (default: detected)", metavar="E,F"
    )
    min_confidence: float = option(float, 0.0, "leave out the pairs below X", limits=(0, 1))

    def __post_init__(self) -> None:
        if self.out_foreign and not self.out:
            raise InputError("--out-foreign goes with --out")


def _score(files: Comparison, job: "Job") -> dict[str, Any] | None:
    from ibm1_spark.commands.sentences.beads.files import bead_scores_of_files, has_beads

    if not has_beads(files.gold, job.scratch):
        return None
    return bead_scores_of_files(files.result, files.gold, job.scratch)


@command(
    SentencesOptions,
    "align the sentences of two documents",
    "manual.en.html manual.de.html --out pairs.tmx --report pairs.html",
    "en/ de/ --presplit --out pairs.jsonl --unmatched rest.tsv",
    section=TRANSLATING,
    rank=1,
    score=_score,
)
def sentences(options: SentencesOptions, job: "Job") -> dict[str, int]:
    """Write the pairs. Return how many documents, pairs and unmatched sentences there were."""
    from ibm1_spark.commands.sentences.bitexts import Bitexts
    from ibm1_spark.commands.sentences.files import BlockPairs, PairFiles
    from ibm1_spark.language.names import named_languages

    locations = options.out, options.out_foreign, options.unmatched, options.report
    files = PairFiles(job.outputs, job.scratch, *locations)
    bitexts = Bitexts.open(job, (options.e, options.f), named_languages(options.languages))
    counts = {"documents": len(bitexts.names), "pairs": 0, "unmatched": 0, "doubtful": 0}
    then = partial(BlockPairs.of, options.min_confidence, bool(options.report))
    for block in bitexts.aligned(job, options.presplit, then):
        files.add(block)
        counts["pairs"] += len(block.pairs)
        counts["unmatched"] += len(block.unmatched)
        counts["doubtful"] += len(block.doubts)
        for name, doubt in block.doubts:
            log.warning("%s: %s", name, doubt)
    if not counts["pairs"] and counts["doubtful"]:
        raise InputError(f"{options.e} and {options.f}: no sentence seems to translate any other")
    files.finish(bitexts.sides, counts)
    message = "pairs: {pairs:,}; sentences in no pair: {unmatched:,}".format(**counts)
    needs_advice = counts["unmatched"] > 0 and not options.unmatched
    log.info("%s%s", message, " (--unmatched lists them)" * needs_advice)
    return counts
