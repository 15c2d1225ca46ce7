"""Find where the sentences of a passage end.

Beads can join sentences but not cut them. So a break that may be one is offered as unsure, and it
stays only if the translation has a sure break there.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import regex

from ibm1_spark.commands.sentences.documents.passages import (
    BEGIN,
    CODE_NAMES,
    END,
    NO_EDGE,
    NOTE,
    UNSURE,
    Passage,
)
from ibm1_spark.commands.sentences.documents.spaced_scripts import breaks_at_spaces

# Unicode's list lacks the marks of Tibetan, and those for which people type a sign of ASCII.
_STOPS = regex.compile(
    r"""[\p{Sentence_Terminal}…។៕།༎\u037e]+ | (?<=\p{Greek}); | (?<=\p{Armenian}):
      | (?<=\p{Ethiopic})(?:::|፡፡) | (?<=[\p{Devanagari}\p{Bengali}\p{Gurmukhi}]\ ?)\|""",
    regex.VERBOSE,
)
_MARK_OF_A_NOTE = regex.compile(r"(?:\[[\w ]{1,16}\])+|[⁰¹²³⁴-⁹]+|[*†‡]+(?=\s)")
_CLOSING = regex.compile(r"[\p{Pe}\p{Sentence_Terminal}]|\s[»›](?=\s|\Z|\p{P})|\s?[།༎]")
_QUOTE = regex.compile(r"[\p{Quotation_Mark}--\p{Ps}]", regex.V1)
_OPENING = regex.compile(r"[\p{Ps}\p{Quotation_Mark}\p{Pd}¿¡\s]*")
_WIDE = regex.compile(r"[\p{Han}\u3000-\u30ff\uff00-\uffef]")
_GOES_ON = regex.compile(
    r"[,;:，、；：]|(?:と(?![きこてなにもりはん]?[ろもかあど])|って|など|の|を|が)"
)
_WORD_BEFORE = regex.compile(r"(?r)[\w.]{0,40}")
_NUMBER_OF_A_SECTION = regex.compile(r"\W*(?:\w+\s)?(?:\d+|[IVX]+|\p{L})(?:\.\d+)*")
_BRACKET = regex.compile(r"[(（「『]|[)）」』]")
_NEARBY = 300  # characters, within which an opening mark is looked for

# A name or more of the sentence always follows these.
_NEVER_LAST = frozenset([
    "Mr", "Mrs", "Ms", "Dr", "Prof", "Mme", "Mlle", "MM", "Sra", "Srta", "Sig", "Hr", "Rev", "Gen",
    "Sen", "Gov", "Lt", "Col", "Capt", "Sgt", "Mt", "Doç", "vs", "cf", "e.g", "i.e", "z.B", "d.h",
    "bzw", "vgl", "ggf", "evtl", "inkl", "sog", "bspw", "p.ej", "p.ex", "напр", "проф", "ул", "им",
])  # fmt: skip
_SELDOM_LAST = frozenset([
    "St", "Sr", "Jr", "Fr", "Nr", "No", "Fig", "Abb", "Tab", "Art", "Abs", "Kap", "Vol", "Inc",
    "Ltd", "Co", "Corp", "Bros", "Dept", "Ave", "Jan", "Feb", "Aug", "Sept", "Oct", "Nov", "Dec",
    "ca", "approx", "etc", "usw", "al", "pp", "см", "стр", "рис", "др", "гг",
])  # fmt: skip
# These languages write a full stop after an ordinal, as in "am 3. Mai".
_WITH_ORDINALS = frozenset([
    "bs", "cs", "da", "de", "et", "fi", "fo", "hr", "hu", "is", "lv", "nb", "nn", "no", "pl", "sk",
    "sl", "sr", "tr",
])  # fmt: skip
_LONGEST_ABBREVIATION = 4  # that is on no list, before a small letter or a number


class Break(NamedTuple):
    at: int  # where the sentence ends, before any space
    edge: int


@dataclass(frozen=True)
class Splitter:
    language: str | None
    abbreviations: frozenset[str] = frozenset()  # the user's, without their last full stop

    def breaks(self, passage: Passage) -> list[Break]:
        found = dict(self._after_stops(passage))
        found = dict(breaks_at_spaces(passage.text)) | found
        within_code = _spans_of(passage, CODE_NAMES)
        starts = [start for start, _ in within_code]

        def is_in_code(at: int) -> bool:
            k = bisect_right(starts, at - 1) - 1
            return k >= 0 and at <= within_code[k][1]

        return [Break(at, edge) for at, edge in sorted(found.items()) if not is_in_code(at)]

    def _after_stops(self, passage: Passage) -> Iterator[Break]:
        text = passage.text
        notes = dict(_spans_of(passage, {NOTE}))
        start = end = 0  # of the sentence, and of what has been looked at
        for stop in _STOPS.finditer(text):
            if stop.start() < end or text[stop.start() - 1 : stop.start()] in ("(", "[", "（"):
                continue
            end = _after_closing_marks(text, stop.end(), notes)
            if end == len(text):
                return
            edge = self._edge(text, start, stop, end)
            if edge is not None:
                is_enclosed = _is_in_brackets(text[max(start, end - _NEARBY) : end])
                yield Break(end, UNSURE if is_enclosed else edge)
                start = start if is_enclosed else end

    def _edge(self, text: str, start: int, stop: regex.Match[str], end: int) -> int | None:
        """Tell whether a sentence ends with a stop and the closing marks up to `end`."""
        mark = stop[0]
        following = text[end : end + 20].lstrip()
        closing = text[stop.end() : end][:1]
        is_quoted = bool(_QUOTE.match(closing)) or closing in (")", "）", "」", "』")
        if _GOES_ON.match(following) and (is_quoted or not following[0].isalpha()):
            return None
        if not text[end].isspace() and (mark.isascii() or mark in "…．"):
            is_wide = _WIDE.match(following) and not text[stop.start() - 1].isdigit()
            return (UNSURE if mark[0] in ".…" else NO_EDGE) if is_wide else None
        opening = _OPENING.match(following)
        first = following[opening.end() if opening else 0 :][:1]
        if mark == ".":
            return self._edge_at_full_stop(text, start, stop.start(), first)
        if first.islower() and not _WIDE.match(mark):
            return None if is_quoted or mark[0] in ".…" else UNSURE
        is_speech = is_quoted and (mark[-1] in "!?" or _WIDE.match(mark))  # "Why?" Anna asked.
        return UNSURE if mark[0] in ".…" or (is_speech and _has_speaker(text, end)) else NO_EDGE

    def _edge_at_full_stop(self, text: str, start: int, at: int, first: str) -> int | None:
        found = _WORD_BEFORE.match(text, max(at - 40, 0), at)
        word = found[0] if found else ""
        is_known = word in _NEVER_LAST or word.lower() in _NEVER_LAST - {"ms", "mt", "sog", "им"}
        if is_known or not self.abbreviations.isdisjoint([word, word.lower()]):
            return None
        if at - start < 40 and _is_number_of_a_section(text[start:at]):
            return None
        if word.isdecimal():
            is_ordinal = self.language in _WITH_ORDINALS and len(word) < 3
            return UNSURE if is_ordinal or not first.isupper() else NO_EDGE
        is_dotted = "." in word and max(map(len, word.split("."))) < 3
        is_letter = len(word) == 1 and word.lower() != word.upper()
        is_abbreviation = is_letter or is_dotted or word in _SELDOM_LAST
        if first.islower():
            is_short = len(word) <= _LONGEST_ABBREVIATION
            return None if is_abbreviation else UNSURE if is_short else NO_EDGE
        is_short = first.isdigit() and len(word) <= _LONGEST_ABBREVIATION
        return UNSURE if is_abbreviation or is_short else NO_EDGE


def _is_number_of_a_section(text: str) -> bool:
    """Tell "2.1" and "Chapter 3" from a short sentence that ends in a year."""
    return (bool(_NUMBER_OF_A_SECTION.fullmatch(text)) and not text[-3:].isdecimal()) or (
        text.strip().isdecimal()
    )


def _has_speaker(text: str, end: int) -> bool:
    """Tell whether only a few words follow a quote, which may say who spoke."""
    stop = _STOPS.search(text, end, end + 30)
    return bool(stop) and (len(text[end : stop.start()].split()) <= 3 if stop else False)


def _after_closing_marks(text: str, at: int, notes: dict[int, int]) -> int:
    """Go past the quotes, the brackets and the marks of notes that belong to a sentence's end."""
    while at < len(text):
        note_end = notes.get(at) or (text[at] == " " and notes.get(at + 1))
        if note_end and note_end > at:
            at = len(text[:note_end].rstrip()) if text[note_end - 1] == " " else note_end
            notes = {start: end for start, end in notes.items() if end != note_end}
        elif mark := _CLOSING.match(text, at) or _MARK_OF_A_NOTE.match(text, at):
            at = mark.end()
        elif _QUOTE.match(text, at) and _closes(text, at):
            at += 1
        elif text[at].isspace() and text[at + 1 : at + 3].strip() == '"' and _closes(text, at + 1):
            at += 2
        else:
            break
    return at


def _closes(text: str, at: int) -> bool:
    """Tell whether a quotation mark closes. Without spaces, only the marks before it show that."""
    mark, following = text[at], text[at + 1 : at + 2]
    if not (text[at - 1].isspace() or following.strip()):
        return True
    if mark in "\"'":
        return text.count(mark, max(at - 10 * _NEARBY, 0), at) % 2 == 1
    return mark not in "“‘«‹" or not (following.isalnum() or _OPENING.fullmatch(following))


def _is_in_brackets(text: str) -> bool:
    brackets = _BRACKET.findall(text)
    return bool(brackets) and brackets[-1] in "(（「『"


def _spans_of(passage: Passage, names: frozenset[str] | set[str]) -> list[tuple[int, int]]:
    """Return where the outermost elements of these names begin and end."""
    spans = []
    begun: list[int] = []
    for code in passage.codes:
        if code.name in names and code.role == BEGIN:
            begun.append(code.at)
        elif code.name in names and code.role == END:
            start = begun.pop()
            spans += [] if begun else [(start, code.at)]
    return spans
