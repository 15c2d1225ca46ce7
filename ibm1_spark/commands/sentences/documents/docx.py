"""What Word shows of a document (ECMA-376), with tracked changes taken as accepted."""

import posixpath
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ibm1_spark.commands.sentences.documents.formulas import office_math_text
from ibm1_spark.commands.sentences.documents.packages import (
    Package,
    Relation,
    attribute,
    name_of,
    targets_by_kind,
)
from ibm1_spark.commands.sentences.documents.passages import (
    CELL,
    HEADING,
    NOTE,
    PARAGRAPH,
    Passage,
    PassageWriter,
)
from ibm1_spark.commands.sentences.documents.runs import RunFormat, TextRun, write_runs
from ibm1_spark.commands.sentences.documents.symbols import in_symbol_font

_NOTES = ("footnotes", "endnotes")
# A fallback repeats its neighbour for older programs, and `rt` is the reading above a word.
_LEFT_OUT = frozenset(["del", "moveFrom", "Fallback", "rt", "pPr", "rPr"])
_CHARACTERS = {"tab": " ", "ptab": " ", "noBreakHyphen": "-", "br": "\n", "cr": "\n"}
_CODES = {"footnoteReference": NOTE, "endnoteReference": NOTE}
_PICTURES = ("drawing", "pict", "object")
_FORMATS = {"b": "b", "i": "i", "u": "u", "strike": "s"}
_SCRIPTS = {"superscript": "sup", "subscript": "sub"}
_OFF = ("0", "false", "off", "none")
_LINK_FIELD = re.compile(r'\s*HYPERLINK\s+(?:\\l\s+)?"([^"]*)"')
_DEEPEST_STYLE = 20

Embedded = Callable[[str, bytes], list[Passage]]  # reads a document inside this one, by its name


def docx_passages(package: Package, main: str, body: Any, embedded: Embedded) -> list[Passage]:
    """Return the body's passages, and then the notes'. Headers and comments are left out."""
    parts = targets_by_kind(package.relations(main))
    styles = _Styles(package.parsed(parts["styles"]) if "styles" in parts else None)
    writer = PassageWriter()
    for part in (main, *(parts[kind] for kind in _NOTES if kind in parts)):
        reader = _PartReader(package, package.relations(part), styles, writer, embedded)
        reader.read(body if part == main else package.parsed(part), PARAGRAPH)
        reader.write_waiting(PARAGRAPH)
    return writer.passages


class _Styles:
    def __init__(self, root: Any) -> None:
        styles = () if root is None else root.iterfind("{*}style")
        self._by_id = {attribute(style, "styleId"): style for style in styles}
        self._known: dict[tuple[str, str], Any] = {}

    def setting(self, style: str, path: str) -> Any:
        """Return an element of a style, or of the nearest style that it is based on and has it."""
        if (style, path) not in self._known:
            self._known[style, path] = self._inherited(style, path)
        return self._known[style, path]

    def _inherited(self, style: str, path: str) -> Any:
        for _ in range(_DEEPEST_STYLE):
            if style not in self._by_id:
                break
            if (found := self._by_id[style].find(path)) is not None:
                return found
            style = attribute(self._by_id[style].find("{*}basedOn"), "val")
        return None

    def is_heading(self, paragraph: Any, style: str) -> bool:
        """Tell whether a paragraph is a title or has an outline level. The level 9 is body text."""
        path = "{*}pPr/{*}outlineLvl"
        level = attribute(paragraph.find(path), "val") or attribute(
            self.setting(style, path), "val"
        )
        is_title = attribute(self.setting(style, "{*}name"), "val").lower() == "title"
        return is_title or level not in ("", "9")


def _is_on(setting: Any) -> bool:
    return setting is not None and attribute(setting, "val") not in _OFF


@dataclass
class _PartReader:
    package: Package
    relations: dict[str, Relation]
    styles: _Styles
    writer: PassageWriter
    embedded: Embedded
    waiting: list[TextRun] = field(default_factory=list)  # the paragraph so far
    boxes: list[Any] = field(default_factory=list)  # whose text follows it
    fields: list[str] = field(default_factory=list)  # the instruction of each that is open

    def read(self, element: Any, kind: int) -> None:
        for child in element:
            name = name_of(child)
            if name == "p":
                self._paragraph(child, kind)
            elif name == "altChunk":
                self.write_waiting(kind)
                part = self.relations[attribute(child, "id")].target
                inner_name = f"{self.package.name}/{posixpath.basename(part)}"
                self.writer.passages += self.embedded(inner_name, self.package.read(part))
            elif name == "tc":
                self.write_waiting(kind)
                self.read(child, CELL)
                self.write_waiting(CELL)
            elif name not in _LEFT_OUT and child.find("{*}trPr/{*}del") is None:
                self.read(child, kind)

    def _paragraph(self, paragraph: Any, kind: int) -> None:
        style = attribute(paragraph.find("{*}pPr/{*}pStyle"), "val")
        self.waiting += self._runs(paragraph, style, None)
        mark = {name_of(x): x for x in paragraph.iterfind("{*}pPr/{*}rPr/*")}
        if is_hidden := _is_on(mark.get("vanish")):
            self.waiting.append(TextRun(" "))
        has_no_end = "del" in mark or "moveFrom" in mark or is_hidden
        is_initial = attribute(paragraph.find("{*}pPr/{*}framePr"), "dropCap") in ("drop", "margin")
        if not (has_no_end or is_initial):
            self.write_waiting(HEADING if self.styles.is_heading(paragraph, style) else kind)

    def write_waiting(self, kind: int) -> None:
        write_runs(self.writer, self.waiting, kind)
        boxes = self.boxes
        self.waiting, self.boxes = [], []
        for box in boxes:
            self.read(box, PARAGRAPH)
            self.write_waiting(PARAGRAPH)

    def _runs(self, element: Any, style: str, link: str | None) -> Iterator[TextRun]:
        for child in element:
            name = name_of(child)
            if name == "r":
                yield from self._run(child, style, link)
            elif name == "oMath":
                yield TextRun(office_math_text(child))
            elif name == "hyperlink":
                relation = self.relations.get(attribute(child, "id"))
                address = relation.target if relation else f"#{attribute(child, 'anchor')}"
                yield from self._runs(child, style, address)
            elif name not in _LEFT_OUT:
                yield from self._runs(child, style, link)

    def _run(self, run: Any, paragraph_style: str, link: str | None) -> Iterator[TextRun]:
        own = {name_of(setting): setting for setting in run.iterfind("{*}rPr/*")}
        style = attribute(own.get("rStyle"), "val")

        def setting(name: str, *styles: str) -> Any:
            inherited = (self.styles.setting(one, f"{{*}}rPr/{{*}}{name}") for one in styles)
            return next((x for x in (own.get(name), *inherited) if x is not None), None)

        self._follow_fields(run)
        if _is_on(setting("vanish", style, paragraph_style)):
            return
        link = link or next((x[1] for x in map(_LINK_FIELD.match, self.fields) if x), None)
        names = [name for key, name in _FORMATS.items() if _is_on(setting(key, style))]
        names = [name for name in names if not (link and name == "u")]
        names += filter(None, [_SCRIPTS.get(attribute(setting("vertAlign", style), "val"))])
        form = RunFormat(link, tuple(names))
        is_symbols = attribute(setting("rFonts", style), "ascii") == "Symbol"
        for piece in self._content(run, paragraph_style):
            text = in_symbol_font(piece.text) if is_symbols and not piece.code else piece.text
            yield piece._replace(text=text, format=form)

    def _follow_fields(self, run: Any) -> None:
        for child in run.iterchildren("{*}fldChar", "{*}instrText"):
            step = attribute(child, "fldCharType")
            if step == "begin":
                self.fields.append("")
            elif step == "end":
                del self.fields[-1:]
            elif self.fields:
                self.fields[-1] += child.text or ""

    def _content(self, element: Any, style: str) -> Iterator[TextRun]:
        for child in element:
            name = name_of(child)
            if name == "t":
                yield TextRun((child.text or "").replace("\n", " "))
            elif name in _CHARACTERS:
                yield TextRun(_CHARACTERS[name])
            elif name == "sym":
                yield _symbol(attribute(child, "font"), attribute(child, "char"))
            elif name in _CODES:
                yield TextRun(f'<{name} id="{attribute(child, "id")}"/>', code=_CODES[name])
            elif name in _PICTURES:
                yield from self._picture(child)
            elif name == "r":  # the base of a ruby
                yield from self._run(child, style, None)
            elif name not in _LEFT_OUT:
                yield from self._content(child, style)

    def _picture(self, picture: Any) -> Iterator[TextRun]:
        about = picture.find("*/{*}docPr")
        if about is not None and about.get("hidden") in ("1", "true"):
            return
        boxes = list(_outermost_boxes(picture))
        self.boxes += boxes
        if not boxes and picture.find("{*}anchor") is None:  # which floats beside the text
            yield TextRun(f"<{name_of(picture)}/>", code="img")


def _outermost_boxes(element: Any) -> Iterator[Any]:
    for child in element:
        if name_of(child) == "txbxContent":
            yield child
        elif name_of(child) not in _LEFT_OUT:
            yield from _outermost_boxes(child)


def _symbol(font: str, number: str) -> TextRun:
    """Return a symbol as text if we know its font. Any other is a picture."""
    if re.fullmatch("[0-9A-Ca-cEeFf][0-9A-Fa-f]{3}", number):
        character = chr(int(number, 16))
        character = in_symbol_font(character) if font == "Symbol" else character
        if character.isprintable() and "dings" not in font:
            return TextRun(character)
    return TextRun(f'<sym font="{font}" char="{number}"/>', code="img")
