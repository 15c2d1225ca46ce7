"""What executors report about their text: word counts, lengths, and the pairs they left out."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import compress
from typing import IO

import numpy as np

from ibm1_spark.corpus.formats.base import Repair
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.kernels.jit import Offsets
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.strictness import Strictness
from ibm1_spark.text.spellings import spellings_in
from ibm1_spark.text.suspicions import TextChecks, TextSigns, settle, signs_of
from ibm1_spark.text.texts import CAUSES, Text
from ibm1_spark.text.vocabulary import Indexer
from ibm1_spark.text.words import Frequencies

log = logging.getLogger(__name__)

INVALID_BYTES = "invalid_bytes"
_EXAMPLES = 20
_DESCRIPTIONS = {
    "empty": "with an empty side",
    "too_long": "over --max-length",
    "malformed": "malformed",
}
_REPAIRS = {
    "keys": "removed the key and TAB before the sentences of {pairs}",
    "markup": "removed the tags around the sentences of {pairs}",
    "marks": "removed invisible marks from {pairs}",
    "codes": "removed inline codes from {pairs}",
    "quotes": "removed CSV's quotes from {pairs}",
    "apostrophes": "removed the apostrophe that keeps a cell from being a formula from {pairs}",
    "ranges": "read <range> as an empty side, {times:,} times",
    "fuzzy": "left out {pairs} marked fuzzy, untranslated or not to be translated",
}
_CHANGE_TOKENS = {"keys", "markup", "marks", "codes"}
_LOSE_PAIRS = {"ranges", "fuzzy"}


@dataclass(frozen=True)
class Findings:
    """The size and the faults of one block."""

    pairs: int
    records: int  # that the pairs were chosen from
    faults: list[tuple[int | None, str, int, str]]  # pair in the block, file, line, cause
    first_malformed: tuple[str, int, str] | None
    repairs: dict[str, Repair]
    signs: TextSigns
    has_gaps: bool  # a list has an item without text, which the model does not count
    languages: set[tuple[str, str]]  # as Sentences has them


def findings_of(text: Text) -> Findings:
    faults: list[tuple[int | None, str, int, str]] = [
        (k, text.name, int(text.lines[k]), CAUSES[text.status[k]])
        for k in np.flatnonzero(~text.kept).tolist()
    ]
    faults += [(None, name, line, INVALID_BYTES) for name, line in text.damaged]
    first = min(text.malformed, default=None)
    malformed = (
        None if first is None else (text.name, int(text.lines[first]), text.malformed[first])
    )
    has_gaps = text.has_lists and any(len(x.places) < len(x.tokens.ids) for x in text.items or ())
    return Findings(
        len(text),
        text.record_count,
        faults,
        malformed,
        text.repairs,
        signs_of(text),
        has_gaps,
        text.languages,
    )


@dataclass
class Tally:
    """The findings of a whole corpus. Faults go to a file as they come, and are not held."""

    strictness: Strictness
    listing: IO[str] | None = None
    pairs: int = 0
    records: int = 0
    causes: Counter[str] = field(default_factory=Counter)
    examples: list[tuple[str, int, str]] = field(default_factory=list)
    repairs: dict[str, Repair] = field(default_factory=dict)
    checks: TextChecks = field(default_factory=TextChecks)
    has_gaps: bool = False
    languages: set[tuple[str, str]] = field(default_factory=set)

    def add(self, findings: Findings) -> None:
        if findings.first_malformed and not self.strictness.skips_malformed:
            name, line, cause = findings.first_malformed
            raise at_line(name, line, f"{cause} (--on-error skip leaves such pairs out)")
        for pair, name, line, cause in findings.faults:
            self.causes[cause] += 1
            if len(self.examples) < _EXAMPLES:
                self.examples.append((name, line, cause))
            if self.listing:
                number = "" if pair is None else self.pairs + pair + 1
                # The ./ keeps a spreadsheet from taking a file's name for a formula.
                shown = re.sub(r"^(?=[=+@\"-])", "./", re.sub(r"[\t\r\n]", " ", name))
                print(number, shown, line, cause, sep="\t", file=self.listing)
        self.pairs += findings.pairs
        self.records += findings.records
        for kind, repair in findings.repairs.items():
            before = self.repairs.get(kind, repair._replace(times=0))
            self.repairs[kind] = before._replace(times=before.times + repair.times)
        self.checks.add(findings.signs)
        self.has_gaps |= findings.has_gaps
        self.languages |= findings.languages

    def refuse_gaps(self, name: str) -> None:
        """Refuse lists with empty tokens, for a job that is given links and takes them to count the
        model's words.
        """
        if self.has_gaps:
            raise InputError(
                f"{name}: links cannot be given for lists with empty tokens; drop those"
            )

    @property
    def changed_tokens(self) -> bool:
        """Tell whether the links count other tokens than white space shows in the input."""
        return not _CHANGE_TOKENS.isdisjoint(self.repairs)

    @property
    def skipped_by_cause(self) -> dict[str, int]:
        return {cause: self.causes[cause] for cause in CAUSES.values() if self.causes[cause]}

    @property
    def skipped(self) -> int:
        return sum(self.skipped_by_cause.values())

    def refuse_doubts(self, name: str, text_rules: TextRules, model: Indexer | None) -> None:
        """Refuse the text so far, if its result would be wrong."""
        found = self.checks.suspicions(name, text_rules, self.strictness, model)
        settle(found, self.strictness.accepted, warns=False)

    def conclude(self, name: str, text_rules: TextRules, model: Indexer | None = None) -> None:
        """Say what was left out or changed, and refuse text whose result would be wrong."""
        if not self.strictness.concludes:
            return
        if self.skipped:
            skipped = describe_skipped(self.skipped_by_cause)
            log.warning("%s: %s%s", name, skipped, self._lines(damaged=False))
        if count := self.causes[INVALID_BYTES]:
            lines = _counted(count, "line") + self._lines(damaged=True)
            log.warning("%s: replaced invalid bytes in %s", name, lines)
        for kind, (times, file, line) in self.repairs.items():
            done = _REPAIRS[kind].format(times=times, pairs=_counted(times, "pair"))
            level = logging.WARNING if kind in _LOSE_PAIRS else logging.INFO
            log.log(
                level,
                "%s: %s, first in line %d (to leave the text as it is, give --as-is %s)",
                file,
                done,
                line,
                kind,
            )
        settle(
            self.checks.suspicions(name, text_rules, self.strictness, model),
            self.strictness.accepted,
        )

    def _lines(self, damaged: bool) -> str:
        lines = [str(line) for _, line, why in self.examples if (why == INVALID_BYTES) == damaged]
        count = self.causes[INVALID_BYTES] if damaged else self.skipped
        more = ", ..." if count > len(lines[:5]) else ""
        return f" (line {', '.join(lines[:5])}{more})" if lines else ""


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe_skipped(by_cause: dict[str, int]) -> str:
    causes = ", ".join(f"{count:,} {_DESCRIPTIONS[cause]}" for cause, count in by_cause.items())
    total = sum(by_cause.values())
    return f"skipped {_counted(total, 'pair')}" + (f": {causes}" if causes else "")


@dataclass
class WordCounts:
    """Counts over the pairs that are trained on."""

    e: Frequencies = field(default_factory=Frequencies)
    f: Frequencies = field(default_factory=Frequencies)
    e_spellings: Frequencies = field(default_factory=Frequencies)
    f_spellings: Frequencies = field(default_factory=Frequencies)
    shapes: Counter[tuple[int, int]] = field(default_factory=Counter)  # (n, m) -> pairs

    def add(self, other: "WordCounts") -> None:
        self.e.add(other.e)
        self.f.add(other.f)
        self.e_spellings.add(other.e_spellings)
        self.f_spellings.add(other.f_spellings)
        self.shapes.update(other.shapes)

    def shape_table(self) -> Offsets:
        """Return n, m and the number of pairs for each shape, sorted, as [shapes, 3]."""
        rows = sorted((n, m, count) for (n, m), count in self.shapes.items())
        return np.array(rows, np.int64).reshape(-1, 3)


def word_counts_of(text: Text, text_rules: TextRules) -> WordCounts:
    word_counts = WordCounts()
    for frequencies, side in ((word_counts.e, text.e), (word_counts.f, text.f)):
        counts = np.bincount(side.only(text.kept)[0], minlength=len(side.words))
        words = compress(text_rules.fold(side.words), counts.tolist())
        frequencies.add(Frequencies.of(words, counts[counts > 0]))
    word_counts.e_spellings, word_counts.f_spellings = (
        spellings_in(side, pieces, text.kept, text_rules)
        for side, pieces in zip((text.e, text.f), text.subwords or (None, None), strict=True)
    )
    n, m = (np.diff(side.starts)[text.kept] for side in (text.e, text.f))
    shapes, pairs = np.unique(n << 32 | m, return_counts=True)
    lengths = zip((shapes >> 32).tolist(), shapes.astype(np.uint32).tolist(), strict=True)
    word_counts.shapes.update(dict(zip(lengths, pairs.tolist(), strict=True)))
    return word_counts
