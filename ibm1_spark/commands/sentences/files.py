"""Write the pairs that were found in documents, and the sentences that are in none."""

from collections.abc import Iterable
from typing import IO, NamedTuple

from ibm1_spark.commands.sentences.beads.results import AlignedDocument, LoneSentence, SentencePair
from ibm1_spark.commands.sentences.page import MOST_BEADS, beads_page
from ibm1_spark.corpus.writers import WRITERS, CorpusPair, CorpusPairs
from ibm1_spark.frame.output.lines import as_cell, encoded_lines, one_line
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.language.names import Sides
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.spool import Spool

_WITH_LISTS = ("jsonl", "parquet")  # whose records have the sentences' numbers


class BlockPairs(NamedTuple):
    """What one block of documents gives."""

    pairs: list[SentencePair]
    unmatched: list[LoneSentence]
    doubts: list[tuple[str, str]]  # a document's name, and what is wrong with it
    shown: list[AlignedDocument]  # for the report

    @classmethod
    def of(cls, least: float, with_report: bool, documents: list[AlignedDocument]) -> "BlockPairs":
        both = [x for x in documents if x.e.texts and x.f.texts]
        return cls(
            [pair for document in documents for pair in document.pairs(least)],
            [sentence for document in documents for sentence in document.unmatched(least)],
            [(document.name, document.doubt) for document in both if document.doubt],
            _to_show(both) if with_report else [],
        )


class PairFiles:
    """The outputs of `sentences`. They are opened first, so that a bad name is refused early."""

    def __init__(
        self,
        outputs: Outputs,
        scratch: Scratch,
        out: str | None,
        out_foreign: str | None,
        unmatched: str | None,
        report: str | None,
    ) -> None:
        self._kind = None if out_foreign else format_of(out)
        self._out = outputs.file(out, ["tsv"] if out_foreign else list(WRITERS))
        self._foreign = outputs.file(out_foreign) if out_foreign else None
        self._unmatched = outputs.file(unmatched) if unmatched else None
        self._report = outputs.file(report, ["html", "htm"]) if report else None
        self._pairs = Spool[SentencePair](scratch)
        self._shown = list[AlignedDocument]()
        _write_rows(self._unmatched, [LoneSentence._fields])

    def add(self, block: BlockPairs) -> None:
        _write_rows(self._unmatched, block.unmatched)
        self._shown = _to_show(self._shown + block.shown)
        if self._kind:
            self._pairs.extend(block.pairs)
        elif self._foreign:
            self._out.write(encoded_lines(one_line(pair.e) for pair in block.pairs))
            self._foreign.write(encoded_lines(one_line(pair.f) for pair in block.pairs))
        else:
            self._out.write(encoded_lines(map(_with_bars, block.pairs)))

    def finish(self, sides: Sides, counts: dict[str, int]) -> None:
        if self._kind:
            has_lists = self._kind in _WITH_LISTS
            pairs = CorpusPairs(
                lambda: (_as_corpus_pair(pair, has_lists) for pair in self._pairs),
                ("e", "f") if self._kind == "jsonl" else sides,
                None,
            )
            WRITERS[self._kind](pairs, self._out)
        if self._report:
            self._report.write(beads_page(self._shown, sides, counts).encode(errors="replace"))


def _to_show(documents: list[AlignedDocument]) -> list[AlignedDocument]:
    """Choose the documents that fill a report, with the doubtful ones first."""
    chosen = []
    beads = 0
    for document in sorted(documents, key=lambda document: not document.doubt):
        if beads < MOST_BEADS:
            chosen.append(document)
            beads += len(document.path.confidences)
    return chosen


def _write_rows(file: IO[bytes] | None, rows: Iterable[Iterable[object]]) -> None:
    if file:
        file.write(encoded_lines("\t".join(as_cell(str(x)) for x in row) for row in rows))


def _with_bars(pair: SentencePair) -> str:
    return " ||| ".join(one_line(side).replace("|||", "| | |") for side in (pair.e, pair.f))


def _as_corpus_pair(pair: SentencePair, has_lists: bool) -> CorpusPair:
    fields = pair._asdict()
    if not has_lists:
        del fields["e_sentences"], fields["f_sentences"]
    return CorpusPair(pair.e, pair.f, fields, ("e", "f"))
