"""The formats of links. Each reader gives a LinkFile, with positions from 0 and e first."""

import json
import logging
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ibm1_spark.alignment import keys
from ibm1_spark.alignment.keys import MOST_NUMBERED_PAIRS, Keyed
from ibm1_spark.alignment.linked_sentences import NO_SUMMARY, Summaries, summary_of
from ibm1_spark.alignment.links import MAX_INDEX, Links
from ibm1_spark.corpus.files.textfile import HEAD_LINES
from ibm1_spark.corpus.formats.trimming import are_keys
from ibm1_spark.errors import InputError, at_line

log = logging.getLogger(__name__)

_WEIGHT = r"(?::[-+]?[0-9.]+|-[0-9]*\.[0-9]+)(?:[eE][-+]?[0-9]+)?"  # the second is SimAlign's
_LINK = rf"[0-9]{{1,9}}[-?p][0-9]{{1,9}}(?:{_WEIGHT})?"
_PHARAOH = re.compile(rf"\s*+(?:{_LINK}(?:\s++|$))*+")
_LABEL = re.compile(r"[^\W\d][\w ]*")  # of a column
_LETTER = re.compile(r"[^\W\d_]")
_NAACL = re.compile(r"([0-9]{1,9}) ([0-9]{1,9}) ([0-9]{1,9})(?: ([SP]))?(?: [0-9.eE+-]+)?", re.I)
_RWTH = re.compile(r"SENT: ?([0-9]{1,9})|([SP]) ([0-9]{1,9}) ([0-9]{1,9})")
_GIZA = re.compile(r"# Sentence pair \(([0-9]{1,9})\).*")
_GIZA_WORD = re.compile(r"(\S+) \(\{((?: [0-9]{1,9})*) \}\)(?: |$)")
_AS_NUMBERS = str.maketrans({"-": " 1 ", "?": " 0 ", "p": " 0 "})
_LINES_AT_ONCE = 20_000
_SUMMED_UP = 100_000  # pairs, whose sentences are compared with the corpus's
_SIDE_FIELDS = (("e", "f"), ("source", "target"), ("src", "tgt"))

Sink = Callable[[Links, Links], None]  # all links of some pairs, and the sure ones


@dataclass(frozen=True)
class LinkFile:
    name: str
    links: Links  # sure and possible
    sure: Links
    numbered: bool = False  # a format that cannot show pairs without links at its end
    is_giza: bool = False  # the given side comes first, so in a reverse file f does
    first_words: tuple[str, str] | None = None  # the first pair, where the format has the text
    keys: list[str] | None = None  # of its pairs, if those are not simply their numbers
    first_number: int | None = None  # if they are
    summaries: Summaries | None = None  # of its pairs' sentences, where the format has the text

    def covering(self, pairs: int) -> Links:
        """Return the links, lengthened to so many pairs if the format leaves that open."""
        missing = max(pairs - self.links.pairs, 0) * self.numbered
        return Links(np.pad(self.links.starts, (0, missing), "edge"), self.links.keys)

    def swapped(self) -> "LinkFile":
        words = self.first_words and self.first_words[::-1]
        links, sure = self.links.swapped(), self.sure.swapped()
        summaries = None if self.summaries is None else np.roll(self.summaries, 2, axis=1)
        turned = replace(self, links=links, sure=sure, is_giza=False)
        return replace(turned, first_words=words, summaries=summaries)


def links_of_lists(name: str, lists: Iterable[Iterable[tuple[int, int]]]) -> LinkFile:
    """Make sure links of the (i, j) of each pair."""
    try:
        lines = [" ".join(f"{i}-{j}" for i, j in getattr(x, "links", x)) for x in lists]
    except (TypeError, ValueError):
        raise InputError(f"{name}: give a file, or a list of (i, j) for each pair") from None
    return _pharaoh(Source(name, [], iter(lines), None, None), lines)


class Source(NamedTuple):
    name: str
    head: list[str]
    lines: Iterator[str]
    base: int | None
    most: int | None
    sink: Sink | None = None  # takes what comes pair by pair, so none is held


def is_plain_pharaoh(head: list[str]) -> bool:
    return all(map(_PHARAOH.fullmatch, head))


def reader_for(head: list[str]) -> Callable[[Source], LinkFile]:
    first = next((" ".join(line.split()) for line in head if line.strip()), "")
    if _NAACL.fullmatch(first):
        return _naacl
    if first.startswith("SENT:"):
        return _rwth
    if _GIZA.fullmatch(first):
        return _giza
    if first.startswith("NULL") and "".join(head[3:4]).strip() == "=" * 32:
        return lambda source: _pharaoh(source, _handout_lines(source), step=4)
    if re.match(r'\{ ?"[^"]*" ?:', first):
        return lambda source: _keyed(source, _json_lines(source))
    if any(line.startswith("A-") and keys.FAIRSEQ.match(line) for line in head):
        return lambda source: _keyed(source, _fairseq_lines(source))
    return _columns


def _pharaoh(source: Source, lines: Iterable[str], first_line: int = 1, step: int = 1) -> LinkFile:
    """Parse a line of i-j for each pair, which takes `step` lines of the file."""
    lines = islice(lines, source.most)
    parts = list[tuple[Links, Links]]()
    while batch := list(islice(lines, _LINES_AT_ONCE)):
        numbers = range(first_line, first_line + len(batch) * step, step)
        parts.append(pharaoh_lines(source.name, batch, numbers, source.base or 0))
        first_line = numbers.stop
        if source.sink:
            source.sink(*parts.pop())
    links, sure = (Links.join([part[k] for part in parts]) for k in (0, 1))
    return LinkFile(source.name, links, sure)


def pharaoh_lines(
    name: str, lines: list[str], numbers: Sequence[int], base: int
) -> tuple[Links, Links]:
    for number, line in zip(numbers, lines, strict=True):
        if not _PHARAOH.fullmatch(line):
            bad = next(word for word in line.split() if not re.fullmatch(_LINK, word))
            raise at_line(name, number, f"{bad[:40]!r} is not a link such as 3-4 (sure) or 3?4")
    lines = [" ".join(line.split()) for line in lines]
    pair = np.arange(len(lines)).repeat([line.count(" ") + bool(line) for line in lines])
    text = re.sub(_WEIGHT, "", " ".join(lines)).translate(_AS_NUMBERS)
    values = np.fromstring(text, np.int64, sep=" ") if len(pair) else np.zeros(0, np.int64)
    i, kind, j = values.reshape(-1, 3).T
    i = i - base
    j = j - base
    sure = kind > 0
    for wrong, cause in (
        (np.minimum(i, j) < 0, "an index of 0, so the links do not count from 1"),
        (np.maximum(i, j) > MAX_INDEX, f"an index above {MAX_INDEX}"),
    ):
        if wrong.any():
            raise at_line(name, numbers[pair[wrong.argmax()]], cause)
    links = Links.of(pair, i, j, len(lines))
    return links, links if sure.all() else Links.of(pair[sure], i[sure], j[sure], len(lines))


def _columns(source: Source) -> LinkFile:
    """Parse Pharaoh lines, which may be one column among text and scores."""
    head = [line for line in source.head if line.strip()]
    others = [line for line in head if not _PHARAOH.fullmatch(line)]
    mark = "|||" if others and "|||" in others[0] else "\t"
    rows = [line.split(mark) for line in head]
    if not others or mark not in others[0]:
        return _pharaoh(source, source.lines)

    width = max(map(len, rows[:2]))
    column = max(range(width), key=partial(_fit_for_links, rows))
    label = _cell(rows[0], column).strip()
    has_header = len(rows) > 1 and head[0] == source.head[0] and bool(_LABEL.fullmatch(label))
    if has_header:
        log.info("%s: line 1 is the header", source.name)
        rows = rows[1:]
    has_keys = column > 0 and _start_with_keys(rows, width)
    before_links = range(1 if has_keys else 0, column)
    texts = [k for k in before_links if any(_LETTER.search(_cell(row, k)) for row in rows)]
    table = _LinkTable(mark, width, column, has_header, has_keys, texts)
    return _keyed(source, table.cells(source))


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _fit_for_links(rows: list[list[str]], column: int) -> tuple[int, int]:
    """Score a column. A cell with links counts twice and an empty one once. Later ones win ties."""
    cells = [row[column] for row in rows if column < len(row)]
    fitting = [cell for cell in cells if _PHARAOH.fullmatch(cell)]
    return len(fitting) + sum(bool(cell.strip()) for cell in fitting), column


def _start_with_keys(rows: list[list[str]], width: int) -> bool:
    firsts = [row[0].strip() for row in rows]
    are_scores = all(re.fullmatch(r"-?\d*\.\d+", cell) for cell in firsts)
    if are_scores or len(set(firsts)) < len(firsts):
        return False
    # A key needs no digit if it has no text beside it, and no space in it.
    are_names = width == 2 and all(len(cell.split()) == 1 for cell in firsts)
    return are_names or are_keys(firsts)


class _LinkTable(NamedTuple):
    """The layout of lines that have links in one of their columns."""

    mark: str  # between the columns
    width: int
    column: int  # of the links
    has_header: bool
    has_keys: bool  # in the first column
    texts: list[int]  # the columns that have sentences

    def cells(self, source: Source) -> Iterator[Keyed]:
        for number, line in islice(enumerate(source.lines, 1), int(self.has_header), None):
            row = line.split(self.mark)
            if _PHARAOH.fullmatch(line) and len(row) == 1:
                yield Keyed(number, "", line)
                continue
            if len(row) < self.column or "".join(row[self.width :]).strip():
                cause = f"{len(row)} columns, where the first line has {self.width}"
                raise at_line(source.name, number, cause)
            key = row[0].strip() if self.has_keys else ""
            summary = NO_SUMMARY
            if len(self.texts) == 2:
                summary = summary_of(*(row[k] for k in self.texts))
            yield Keyed(number, key, _cell(row, self.column), summary)


def _keyed(source: Source, lines: Iterator[Keyed]) -> LinkFile:
    """Parse lines whose numbers say which pair they are. Lines that start in order are not held."""
    head = list(islice(lines, HEAD_LINES))
    names = [one.key for one in head]
    first_line = head[0].line if head else 1
    is_long = len(head) >= HEAD_LINES and keys.counts_up(names) and not names[0].startswith("A-")
    mostly_lacks_keys = not names or 2 * names.count("") > len(names)
    if is_long or mostly_lacks_keys:
        first = keys.number_of(names[0]) if is_long else None
        numbers = array("I")
        file = _pharaoh(source, _in_turn(source, chain(head, lines), first, numbers), first_line)
        return replace(file, first_number=first, summaries=_summaries(numbers))
    return _by_keys(source, [one for one in chain(head, lines) if one.key or one.links.strip()])


def _by_keys(source: Source, held: list[Keyed]) -> LinkFile:
    """Parse lines that may be in any order. If their keys are numbers, they are put in order."""
    at_lines = [one.line for one in held]
    both = pharaoh_lines(source.name, [one.links for one in held], at_lines, source.base or 0)
    summaries = _summaries([number for one in held for number in one.summary])
    if (places := keys.places(source.name, held)) is None:
        return LinkFile(source.name, *both, keys=[one.key for one in held], summaries=summaries)
    order = np.full(max(places) + 1, -1)
    order[places] = np.arange(len(places))
    links, sure = (keys.in_order_of(part, order) for part in both)
    first = (keys.number_of(held[0].key) or 0) - places[0]
    if summaries is not None:
        summaries = summaries[order] * (order >= 0)[:, None]
    is_fairseq = held[0].key.startswith("A-")
    return LinkFile(source.name, links, sure, is_fairseq, first_number=first, summaries=summaries)


def _summaries(numbers: Sequence[int]) -> Summaries | None:
    summaries = np.array(numbers, np.uint32).reshape(-1, len(NO_SUMMARY))
    return summaries if summaries.any() else None


def _in_turn(
    source: Source, lines: Iterable[Keyed], first: int | None, summaries: "array[int]"
) -> Iterator[str]:
    """Yield the links of each line, and gather the summaries of the first ones."""
    for k, (line, key, links, summary) in enumerate(lines):
        if k < _SUMMED_UP:
            summaries.extend(summary)
        if first is not None and key and keys.number_of(key) != first + k:
            cause = f"the pair {key!r} is out of turn; sort the lines by their numbers"
            raise at_line(source.name, line, cause)
        yield links


def _fairseq_lines(source: Source) -> Iterator[Keyed]:
    """Pick the lines of links from fairseq's output, which also has sentences, scores and a log."""
    for number, line in enumerate(source.lines, 1):
        if line.startswith("A-"):
            key, _, links = line.partition("\t")
            yield Keyed(number, key.strip(), links)


def _json_lines(source: Source) -> Iterator[Keyed]:
    for number, line in enumerate(source.lines, 1):
        try:
            record = json.loads(line) if line.strip() else {"links": ""}
            links = record[next(k for k in ("links", "alignment", "alignments") if k in record)]
            if not isinstance(links, str):
                pairs = ((x["i"], x["j"]) if isinstance(x, dict) else x for x in links)
                links = " ".join(x if isinstance(x, str) else "{!r}-{!r}".format(*x) for x in pairs)
        except (ValueError, TypeError, LookupError, StopIteration, RecursionError):
            raise at_line(source.name, number, 'not a JSON object with "links"') from None
        key = next((str(record[k]) for k in ("id", "key") if k in record), "")
        e, f = next((names for names in _SIDE_FIELDS if names[0] in record), _SIDE_FIELDS[0])
        yield Keyed(number, key, links, summary_of(record.get(e), record.get(f)))


def _records(source: Source, size: int) -> Iterator[tuple[int, list[str]]]:
    """Yield so many lines at a time, with the number of the first."""
    number = 1
    while any(map(str.strip, lines := list(islice(source.lines, size)))):
        if len(lines) < size:
            raise at_line(source.name, number, f"the last pair has fewer than its {size} lines")
        yield number, [" ".join(line.split()) for line in lines]
        number += size
    if any(map(str.strip, source.lines)):
        raise at_line(source.name, number, "blank lines between two pairs")


def _handout_lines(source: Source) -> Iterator[str]:
    for number, (_, _, positions, rule) in _records(source, 4):
        if rule != "=" * 32 or not re.fullmatch(r"(?:[0-9]{1,9}(?: |$))*+", positions):
            raise at_line(source.name, number, "not e, f, a position for each f word, and 32 '='")
        yield " ".join(f"{i - 1}-{j}" for j, i in enumerate(map(int, positions.split())) if i)


def _numbered(source: Source, rows: "array[int]", pairs: int) -> LinkFile:
    """Make links of rows, each of which has a line's number, the pair, i, j, and whether the link
    is sure.
    """
    table = np.frombuffer(rows, np.int64).reshape(-1, 5)
    wrong = (table[:, 1:4] < 0).any(axis=1) | (table[:, 2:4] > MAX_INDEX).any(axis=1)
    if wrong.any():
        raise at_line(source.name, table[wrong.argmax(), 0], "a number is out of range")
    links, sure = (
        Links.of(t[:, 1], t[:, 2], t[:, 3], pairs) for t in (table, table[table[:, 4] > 0])
    )
    return LinkFile(source.name, links, sure, numbered=True)


def _pair_number(source: Source, line: int, digits: str) -> int:
    if int(digits) > MOST_NUMBERED_PAIRS:
        raise at_line(
            source.name, line, f"a pair's number is out of range: over {MOST_NUMBERED_PAIRS:,}"
        )
    return int(digits)


def _naacl(source: Source) -> LinkFile:
    rows = array("q")
    for number, line in enumerate(source.lines, 1):
        if not line.strip():
            continue
        if not (match := _NAACL.fullmatch(" ".join(line.split()))):
            raise at_line(
                source.name, number, "not a NAACL link: pair, e position, f position, S or P"
            )
        pair = _pair_number(source, number, match[1])
        rows.extend([number, pair, int(match[2]), int(match[3]), match[4] not in ("P", "p")])
    table = np.array(rows).reshape(-1, 5)
    base = source.base
    if base is None:  # 0 is NULL, and NULL is never linked to NULL
        corners = table[(table[:, 2] == 0) & (table[:, 3] == 0)]
        base = int(4 * len(corners) < len(np.unique(table[:, 1])))
        if len(corners) and base:
            cause = "a link 0 0, as if it counted from 0, but few pairs have one"
            advice = "for gold, give --gold-zero-based or --gold-one-based"
            raise at_line(source.name, corners[0, 0], f"{cause}; {advice}")
        if len(corners):
            log.info("%s: read as counting from 0, as many pairs have the link 0 0", source.name)
    if base and table[:, 1].min() == 0:
        cause = "a number is out of range; NAACL pairs count from 1, unless --gold-zero-based"
        raise at_line(source.name, table[table[:, 1].argmin(), 0], cause)
    table[:, 1] -= table[:, 1].min() > 0
    table[:, 2:4] -= base
    linked = table[(table[:, 2:4] >= 0).all(axis=1)]
    return _numbered(source, array("q", linked.tobytes()), int(table[:, 1].max()) + 1)


def _rwth(source: Source) -> LinkFile:
    rows = array("q")
    pair = -1
    pairs = 0
    base = source.base or 0
    first = None
    for number, line in enumerate(source.lines, 1):
        if not line.strip():
            continue
        if not (match := _RWTH.fullmatch(" ".join(line.split()))):
            raise at_line(
                source.name, number, "not 'SENT: k', or a link such as 'S 3 4' or 'P 3 4'"
            )
        if match[1] is None:
            rows.extend([number, pair, int(match[3]) - base, int(match[4]) - base, match[2] == "S"])
            continue
        if first is None and (first := int(int(match[1]) == 1)):
            log.warning("%s: it has no SENT: 0, so SENT: 1 is taken as the first pair", source.name)
        pair = _pair_number(source, number, match[1]) - (first or 0)
        pairs = max(pairs, pair + 1)
    return _numbered(source, rows, pairs)


def _giza(source: Source) -> LinkFile:
    """Parse GIZA++'s format. The pairs' numbers count, because mgiza writes them in any order."""
    rows = array("q")
    seen = set[int]()
    words = None
    for number, (title, generated, given) in _records(source, 3):
        groups = _GIZA_WORD.findall(given)
        rebuilt = " ".join(f"{word} ({{{positions} }})" for word, positions in groups)
        if (
            not (match := _GIZA.fullmatch(title))
            or rebuilt != given
            or not given.startswith("NULL")
        ):
            raise at_line(source.name, number, "not the three lines of a pair in GIZA++'s A3 file")
        if (pair := _pair_number(source, number, match[1]) - 1) in seen:
            raise at_line(source.name, number, f"pair {pair + 1} is in the file twice")
        seen.add(pair)
        for i, (_, positions) in enumerate(groups[1:]):
            for j in positions.split():
                rows.extend([number + 2, pair, i, int(j) - 1, 1])
        if pair == 0:
            words = " ".join(word for word, _ in groups[1:]), generated
        if len(seen) == pair + 1 == source.most:
            break
    file = _numbered(source, rows, max(seen, default=-1) + 1)
    return replace(file, numbered=False, is_giza=True, first_words=words)
