"""What executors report about their text: word counts, lengths, and the pairs they left out."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from ibm1_spark.corpus.text import CAUSES, Text, Tokens, Treatment
from ibm1_spark.errors import at_line
from ibm1_spark.kernels.jit import Offsets

log = logging.getLogger(__name__)

INVALID_BYTES = "invalid_bytes"
_HAN = re.compile("[\u3400-\u9fff]")
_EXAMPLES = 20
_DESCRIPTIONS = {
    "empty": "with an empty side",
    "too_long": "over --max-length",
    "malformed": "malformed",
}


@dataclass(frozen=True)
class Findings:
    """One block's size and faults."""

    pairs: int
    faults: list[tuple[int | None, str, int, str]]  # pair in the block, file, line, cause
    first_malformed: tuple[str, int, str] | None
    has_chinese: bool
    unsegmented: bool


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
    chinese = [_chinese_word_length(side) for side in (text.e, text.f)]
    return Findings(len(text), faults, malformed, max(chinese) > 0, max(chinese) > 4)


def _chinese_word_length(side: Tokens) -> float:
    """The mean number of Han characters in the first tokens that have any."""
    counts = [len(_HAN.findall(side.words[i])) for i in side.ids[:500].tolist()]
    return sum(counts) / max(1, len(counts) - counts.count(0))


@dataclass
class Tally:
    """The findings of a whole corpus. Faults go to a file as they come, and are not held."""

    skip_malformed: bool
    listing: IO[str] | None = None
    pairs: int = 0
    causes: Counter[str] = field(default_factory=Counter)
    examples: list[tuple[str, int, str]] = field(default_factory=list)
    has_chinese: bool = False
    unsegmented: bool = False

    def add(self, findings: Findings) -> None:
        if findings.first_malformed and not self.skip_malformed:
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
        self.has_chinese |= findings.has_chinese
        self.unsegmented |= findings.unsegmented

    @property
    def skipped_by_cause(self) -> dict[str, int]:
        return {cause: self.causes[cause] for cause in CAUSES.values() if self.causes[cause]}

    @property
    def skipped(self) -> int:
        return sum(self.skipped_by_cause.values())

    def warn(self, name: str, treatment: Treatment) -> None:
        if self.skipped:
            skipped = describe_skipped(self.skipped_by_cause)
            log.warning("%s: %s%s", name, skipped, self._lines(damaged=False))
        if count := self.causes[INVALID_BYTES]:
            lines = _counted(count, "line") + self._lines(damaged=True)
            log.warning("%s: replaced invalid bytes in %s", name, lines)
        if self.unsegmented and not treatment.tokenizer:
            log.warning("%s: the Chinese looks unsegmented; give --tokenize", name)
        if self.has_chinese and treatment.tokenizer == "unicode":
            log.warning(
                "%s: Chinese is split into characters; the [chinese] extra finds words", name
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
class Census:
    """Counts over the pairs that are trained on."""

    e: Counter[str] = field(default_factory=Counter)
    f: Counter[str] = field(default_factory=Counter)
    shapes: Counter[tuple[int, int]] = field(default_factory=Counter)  # (n, m) -> pairs

    def add(self, other: "Census") -> None:
        self.e.update(other.e)
        self.f.update(other.f)
        self.shapes.update(other.shapes)

    def shape_table(self) -> Offsets:
        """[shapes, 3] n, m and the number of pairs, sorted."""
        rows = sorted((n, m, count) for (n, m), count in self.shapes.items())
        return np.array(rows, np.int64).reshape(-1, 3)


def census_of(text: Text, treatment: Treatment) -> Census:
    census = Census()
    for counter, side in ((census.e, text.e), (census.f, text.f)):
        counts = np.bincount(side.only(text.kept)[0], minlength=len(side.words)).tolist()
        for word, count in zip(treatment.fold(side.words), counts, strict=True):
            if count:
                counter[word] = counter.get(word, 0) + count
    n, m = (np.diff(side.starts)[text.kept].tolist() for side in (text.e, text.f))
    census.shapes.update(zip(n, m, strict=True))
    return census
