"""`ibm1 sentences` finds the sentence pairs of documents and their translations."""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ibm1_spark.errors import InputError
from ibm1_spark.frame.command import TRANSLATING, Comparison, Options, command, options_class
from ibm1_spark.options.declaring import INPUT, OUTPUT, argument, option, switch

if TYPE_CHECKING:
    from ibm1_spark.commands.sentences.files import PairFiles
    from ibm1_spark.frame.job import Job

log = logging.getLogger(__name__)


@options_class
class SentencesOptions(Options):
    SHARED = ("start_from", "dictionary", "encoding", "accept", "engine")
    HELP: ClassVar[dict[str, str]] = {
        "start_from": "a saved model of the same two languages, whose words are known",
        "dictionary": "word pairs that are known, each with a weight or 1",
    }

    e: str = argument(INPUT, "a document, such as DOCX, PDF, HTML or SRT; or a folder or archive")
    f: str = argument(INPUT, "its translation; or the folder or archive of the translations")
    out: str | None = option(
        str, None, "write the pairs here, in the format that the name says", role=OUTPUT
    )
    out_foreign: str | None = option(
        str, None, "write the f side here; --out then has the e side", role=OUTPUT
    )
    unmatched: str | None = option(
        str, None, "list the sentences that are in no pair, and why, as TSV", role=OUTPUT
    )
    report: str | None = option(
        str, None, "write an HTML page in which to check and correct the pairs", role=OUTPUT
    )
    overwrite: bool = switch("replace those files if they exist")
    presplit: bool = switch("each line is one sentence, and all pairs are kept")
    abbreviations: str | None = option(
        str, None, "words after which a full stop ends no sentence, one to a line", role=INPUT
    )
    keep_all: bool = switch("keep untranslated text, and in TMX also repeats, numbers and code")
    property: Sequence[str] = option(
        tuple, (), "add this to each pair, such as client=Acme", metavar="NAME=VALUE"
    )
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
    from ibm1_spark.commands.sentences.cleaning import Cleaner
    from ibm1_spark.commands.sentences.documents.languages import are_distant
    from ibm1_spark.commands.sentences.files import PairFiles, PairLocations, properties_in
    from ibm1_spark.language.names import named_languages

    locations = PairLocations(options.out, options.out_foreign, options.unmatched, options.report)
    files = PairFiles(job.outputs, job.scratch, locations, properties_in(options.property))
    abbreviations = _abbreviations(options.abbreviations, job)
    languages = named_languages(options.languages)
    bitexts = Bitexts.open(job, (options.e, options.f), languages, options.presplit)
    keeps_all = options.keep_all or options.presplit
    is_for_memory = files.kind == "tmx"
    cleaner = Cleaner(
        options.min_confidence, keeps_all, is_for_memory, are_distant(bitexts.languages)
    )
    doubtful = 0
    for documents in bitexts.aligned(job, abbreviations):
        files.add(documents, cleaner)
        for document in documents:
            if document.doubt and document.e.texts and document.f.texts:
                doubtful += 1
                log.warning("%s: %s", document.name, document.doubt)
    _refuse_empty_result(options, files, doubtful)
    counts = {"documents": len(bitexts.names), "pairs": files.pairs}
    counts |= {"unmatched": files.left_out.total(), "doubtful": doubtful}
    files.finish(bitexts.sides)
    _say_counts(options, files)
    return counts


def _abbreviations(location: str | None, job: "Job") -> frozenset[str]:
    from ibm1_spark.corpus.files.textfile import read_lines

    lines = read_lines(location, job.scratch) if location else ()
    words = (word for line in lines if not line.startswith("#") for word in line.split())
    return frozenset(word.removesuffix(".") for word in words)


def _refuse_empty_result(options: SentencesOptions, files: "PairFiles", doubtful: int) -> None:
    from ibm1_spark.commands.sentences.cleaning import UNTRANSLATED

    both = f"{options.e} and {options.f}"
    if files.left_out[UNTRANSLATED] and not files.translated:
        raise InputError(
            f"{both}: have the same text, so nothing is translated; --keep-all keeps it"
        )
    if doubtful and not files.pairs:
        raise InputError(f"{both}: no sentence seems to translate any other")


def _say_counts(options: SentencesOptions, files: "PairFiles") -> None:
    message = f"pairs: {files.pairs:,}; sentences in no pair: {files.left_out.total():,}"
    if reasons := [f"{count:,} {reason}" for reason, count in (+files.left_out).most_common()]:
        message += (
            f" ({', '.join(reasons)}{'' if options.unmatched else '; --unmatched lists them'})"
        )
    log.info("%s", message)
