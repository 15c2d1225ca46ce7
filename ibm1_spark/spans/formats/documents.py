"""XLIFF and TMX, cut so that all but the inside of a translation can be written back as it was."""

import codecs
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ibm1_spark.corpus.files.languages import Sides, find_side, language_tag, matched
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.spans import markup
from ibm1_spark.spans.formats.base import Entry
from ibm1_spark.spans.formats.tagged_lines import TaggedLines

_PIECE = re.compile(
    r"""[^<]+ | <!--.*?--> | <!\[CDATA\[.*?\]\]> | <\?.*?\?> | <!DOCTYPE (?: [^\[>] | \[.*?\] )*+ >
      | < (?P<closes> / )? (?: [^\s!?/>:]+ : )? (?P<name> [^\s!?/>:]+ )
          (?: [^>"'] | "[^"]*" | '[^']*' )*+ >""",
    re.VERBOSE | re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""([\w:.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_UNITS = ("trans-unit", "segment", "tu")
_WITH_ORDER = {"utf-16": 2, "utf-32": 4}


@dataclass(frozen=True)
class Document(TaggedLines):
    codes = markup.IN_DOCUMENTS
    encoding: str

    def text_of(self, translation: str, parsed: markup.Tagged) -> str | None:
        """Tags that a translator has placed, or has chosen to leave out, stay as they are."""
        marked = self.read(translation)[0]
        return marked.text if marked.text.strip() and not marked.spans else None

    def encoded(self, text: str) -> bytes:
        return text.encode(self.encoding)


def with_byte_order(encoding: str, start: bytes) -> str:
    """So that the mark is a character like any other, and each block can be encoded alone."""
    if encoding not in _WITH_ORDER:
        return encoding
    return encoding + ("-le" if start.startswith(codecs.BOM_LE) else "-be")


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    start: int  # of its content, among the unit's pieces
    end: int = 0
    children: list["_Element"] = field(default_factory=list)

    def named(self, name: str) -> list["_Element"]:
        return [child for child in self.children if child.name == name]

    def segments(self) -> dict[str | None, "_Element"]:
        """Those that XLIFF 1 marks within a side."""
        if self.name == "mrk" and self.attributes.get("mtype") == "seg":
            return {self.attributes.get("mid"): self}
        return {key: x for child in self.children for key, x in child.segments().items()}


@dataclass
class DocumentReader:
    """The document is known to be well-formed."""

    name: str
    columns: Sides | None  # the languages of the marked text and of its translation
    saved: Sides | None  # the model's
    source: str = ""  # as the document declares it
    sides: Sides | None = None  # as soon as they are known

    def entries(self, buffers: Iterable[str]) -> Iterator[Entry]:
        line, before, pieces = 1, list[str](), _pieces(buffers)
        for piece in pieces:
            if piece["name"] in _UNITS and not piece[0].endswith("/>"):
                unit, texts = _element(piece, pieces)
                at = 0
                for marked, translation in sorted(
                    self._pairs(unit, line), key=lambda x: x[1].start
                ):
                    e, f = ("".join(texts[x.start : x.end]) for x in (marked, translation))
                    yield Entry(line, e, f, "".join([*before, *texts[at : translation.start]]))
                    before, at = [], translation.end
                before += texts[at:]
                line += sum(text.count("\n") for text in texts)
                continue
            if piece["name"] in ("header", "file", "xliff") and not piece["closes"]:
                self._note_languages(_attributes(piece))
            before.append(piece[0])
            line += piece[0].count("\n")
            if len(before) > 10_000:
                yield Entry(line, None, None, "".join(before))
                before = []
        yield Entry(line, None, None, "".join(before))

    def _note_languages(self, attributes: dict[str, str]) -> None:
        self.source = attributes.get("srclang", self.source)
        for source, target in (("srcLang", "trgLang"), ("source-language", "target-language")):
            if source in attributes and target in attributes:
                self.sides = self.sides or (attributes[source], attributes[target])

    def _pairs(self, unit: _Element, line: int) -> list[tuple[_Element, _Element]]:
        if unit.name == "tu":
            return self._in_languages(unit, line)
        sources, targets = unit.named("source"), unit.named("target")
        if targets and (theirs := targets[0].segments()):
            own = {k: x for side in unit.named("seg-source") for k, x in side.segments().items()}
            return [(own[key], theirs[key]) for key in theirs if key in own]
        return list(zip(sources[:1], targets, strict=False))

    def _in_languages(self, unit: _Element, line: int) -> list[tuple[_Element, _Element]]:
        segments = {
            language_tag(x.attributes.get("xml:lang") or x.attributes.get("lang", "")): segment
            for x in unit.named("tuv")
            for segment in x.named("seg")[:1]
        }
        if len(segments) < 2:
            return []
        present, source = list(segments), unit.attributes.get("srclang", self.source)
        if not self.sides:
            pair = self.columns or (len(present) == 2 and present) or matched(self.saved, present)
            if not pair:
                cause = f"has {', '.join(present)}; choose two with --columns MARKED,TRANSLATION"
                raise at_line(self.name, line, cause)
            is_second = not self.columns and find_side(source, pair) == pair[1]
            self.sides = (pair[1], pair[0]) if is_second else (pair[0], pair[1])
        marked, translation = (find_side(side, present) for side in self.sides)
        is_pair = marked and translation and marked != translation
        return [(segments[str(marked)], segments[str(translation)])] if is_pair else []


def _pieces(buffers: Iterable[str]) -> Iterator[re.Match[str]]:
    """Tags, text, comments and the like."""
    rest = ""
    for buffer in buffers:
        rest, at = rest + buffer, 0
        while piece := _PIECE.match(rest, at):
            yield piece
            at = piece.end()
        rest = rest[at:]
    if rest:
        raise InputError(f"cannot make out the XML at {rest[:40]!r}")


def _attributes(tag: re.Match[str]) -> dict[str, str]:
    return {key: a or b for key, a, b in _ATTRIBUTE.findall(tag[0])}


def _element(start: re.Match[str], rest: Iterator[re.Match[str]]) -> tuple[_Element, list[str]]:
    texts, around = [start[0]], [root := _Element(start["name"], _attributes(start), 1)]
    while around:
        texts.append((piece := next(rest))[0])
        if piece["closes"]:
            around.pop().end = len(texts) - 1
        elif piece["name"] and not piece[0].endswith("/>"):
            around[-1].children.append(_Element(piece["name"], _attributes(piece), len(texts)))
            around.append(around[-1].children[-1])
    return root, texts
