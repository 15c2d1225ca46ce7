"""Write the pairs that were found in documents, and the sentences that are in none."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import IO, Any, NamedTuple

from ibm1_spark.commands.sentences.beads.results import AlignedDocument, FoundBead
from ibm1_spark.commands.sentences.cleaning import TOO_LONG, Cleaner
from ibm1_spark.commands.sentences.inline_codes import for_tmx, paired_segments
from ibm1_spark.commands.sentences.memory_formats import (
    LONGEST_CELL,
    write_workbook,
    write_xliff,
)
from ibm1_spark.commands.sentences.page import ReviewPages
from ibm1_spark.corpus.formats.tmx_codes import WITH_CODES
from ibm1_spark.corpus.writers import WRITERS, CorpusPair, CorpusPairs
from ibm1_spark.errors import InputError
from ibm1_spark.frame.output.lines import as_cell, encoded_lines, one_line
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.frame.output.workbooks import require_workbooks
from ibm1_spark.language.names import Sides
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.spool import Spool

_WITH_LISTS = ("jsonl", "parquet")  # whose records have the sentences' numbers
_WRITERS = WRITERS | {"xlsx": write_workbook}
_OWN_FIELDS = ("document", "e", "f", "e_sentences", "f_sentences", "confidence")


class PairLocations(NamedTuple):
    out: str | None
    out_foreign: str | None
    unmatched: str | None
    report: str | None


def properties_in(assignments: Iterable[str]) -> dict[str, str]:
    """Read NAME=VALUE. TMX puts x- before a name, so one that has it already loses it."""
    properties: dict[str, str] = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        name = name.removeprefix("x-")
        if not (name and value) or name in (*_OWN_FIELDS, *properties):
            rule = (
                f"--property takes NAME=VALUE, with a new name that is not {', '.join(_OWN_FIELDS)}"
            )
            raise InputError(f"{rule}; got {assignment!r}")
        properties[name] = value
    return properties


class PairFiles:
    """The outputs of `sentences`. They are opened first, so that a bad name is refused early."""

    def __init__(
        self, outputs: Outputs, scratch: Scratch, to: PairLocations, properties: Mapping[str, str]
    ) -> None:
        self.kind = None if to.out_foreign else format_of(to.out)
        self.pairs = 0
        self.translated = 0  # the pairs whose sides differ
        self.left_out = Counter[str]()  # the sentences, by their reasons
        if properties and not self.kind:
            raise InputError("--property needs an --out that has room for it, such as FILE.tmx")
        if self.kind == "xlsx":
            require_workbooks(f"{to.out}: a workbook")
        self._out = outputs.file(to.out, ["tsv"] if to.out_foreign else [*_WRITERS, "xliff"])
        self._foreign = outputs.file(to.out_foreign) if to.out_foreign else None
        self._unmatched = outputs.file(to.unmatched) if to.unmatched else None
        self._report = ReviewPages(outputs, scratch, to.report) if to.report else None
        self._properties = properties
        self._beads = Spool[FoundBead](scratch)
        _write_rows(self._unmatched, [("document", "side", "sentence", "text", "reason")])

    def add(self, documents: list[AlignedDocument], cleaner: Cleaner) -> None:
        pairs = []
        for document in documents:
            beads = list(document.beads())
            reasons = [self._reason_against(bead, cleaner) for bead in beads]
            for bead, reason in zip(beads, reasons, strict=True):
                if reason:
                    self._leave_out(bead, reason)
                else:
                    pairs.append(bead)
            if self._report:
                self._report.add(document, beads, reasons)
        self.pairs += len(pairs)
        self.translated += sum(pair.e.text != pair.f.text for pair in pairs)
        if self.kind:
            self._beads.extend(pairs)
        elif self._foreign:
            self._out.write(encoded_lines(one_line(pair.e.text) for pair in pairs))
            self._foreign.write(encoded_lines(one_line(pair.f.text) for pair in pairs))
        else:
            self._out.write(encoded_lines(map(_with_bars, pairs)))

    def _reason_against(self, bead: FoundBead, cleaner: Cleaner) -> str:
        if self.kind == "xlsx" and max(len(bead.e.text), len(bead.f.text)) > LONGEST_CELL:
            return TOO_LONG
        return cleaner.reason_against(bead) or ""

    def _leave_out(self, bead: FoundBead, reason: str) -> None:
        for name, side in (("e", bead.e), ("f", bead.f)):
            self.left_out[reason] += len(side.sentences)
            _write_rows(
                self._unmatched, [(bead.document, name, *x, reason) for x in side.sentences]
            )

    def finish(self, sides: Sides) -> None:
        if self.kind == "xliff":
            write_xliff(self._beads, sides, self._properties, self._out)
        elif self.kind:
            names = ("e", "f") if self.kind == "jsonl" else sides
            pairs = CorpusPairs(lambda: map(self._as_corpus_pair, self._beads), names, None)
            _WRITERS[self.kind](pairs, self._out)
        if self._report:
            self._report.finish(sides, self._properties)

    def _as_corpus_pair(self, bead: FoundBead) -> CorpusPair:
        fields: dict[str, Any] = {"document": bead.document}
        if self.kind in _WITH_LISTS:
            fields["e_sentences"] = [number for number, _ in bead.e.sentences]
            fields["f_sentences"] = [number for number, _ in bead.f.sentences]
        fields |= {"confidence": bead.confidence, **self._properties}
        if self.kind == "tmx" and (segments := paired_segments(bead.e, bead.f)):
            fields[WITH_CODES] = dict(zip("ef", map(for_tmx, segments), strict=True))
        return CorpusPair(bead.e.text, bead.f.text, fields, ("e", "f"))


def _write_rows(file: IO[bytes] | None, rows: Iterable[Iterable[object]]) -> None:
    if file:
        file.write(encoded_lines("\t".join(as_cell(str(x)) for x in row) for row in rows))


def _with_bars(pair: FoundBead) -> str:
    return " ||| ".join(one_line(side.text).replace("|||", "| | |") for side in (pair.e, pair.f))
