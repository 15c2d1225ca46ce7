"""The paragraphs of a Word document (ECMA-376), with tracked changes taken as accepted."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from ibm1_spark.commands.sentences.documents.passages import CELL, HEADING, PARAGRAPH, Passage
from ibm1_spark.errors import InputError

_MOST_BYTES = 256 << 20  # of one part, unpacked
_NOTES = ("footnotes", "endnotes")
# A fallback repeats its neighbour for older programs, and `rt` is the reading above a word.
_LEFT_OUT = frozenset(["del", "moveFrom", "Fallback", "rt", "pPr", "rPr"])
_CHARACTERS = {"tab": " ", "ptab": " ", "noBreakHyphen": "-", "br": "\n", "cr": "\n"}


def docx_passages(name: str, data: bytes) -> list[Passage]:
    """Return the body's passages, and then the notes'. Headers and comments are left out."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)

    def parsed(part: str) -> Any:
        if archive.getinfo(part).file_size > _MOST_BYTES:
            raise InputError(f"{name}: {part} is larger than the limit of 256 MB")
        return etree.fromstring(archive.read(part), parser)

    def related(part: str) -> dict[str, str]:
        """Find the parts that a part points to, by the last word of their type."""
        folder, last = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{last}.rels")
        relations = parsed(listing) if listing in archive.namelist() else ()
        targets = {x.get("Type", "").rpartition("/")[2]: x.get("Target", "") for x in relations}
        return {
            key: posixpath.normpath(posixpath.join(folder, x)).lstrip("/")
            for key, x in targets.items()
        }

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            main = related("")["officeDocument"]
            parts = related(main)
            headings = _heading_styles(parsed(parts["styles"])) if "styles" in parts else set()
            roots = [parsed(part) for part in (main, *(parts[x] for x in _NOTES if x in parts))]
    except (KeyError, EOFError, zlib.error, zipfile.BadZipFile, etree.XMLSyntaxError) as error:
        raise InputError(f"{name}: not a Word document, or a damaged one ({error})") from None
    if _name(roots[0]) != "document":
        raise InputError(f"{name}: not a Word document; save it as DOCX, HTML or text")
    return [passage for root in roots for passage in _passages(root, headings, PARAGRAPH)]


def _name(element: Any) -> str:
    """Return a name without its namespace, which differs between strict and transitional files."""
    return str(element.tag).rpartition("}")[2]


def _attribute(element: Any, name: str) -> str:
    attributes = () if element is None else element.items()
    return next((str(value) for key, value in attributes if key.endswith("}" + name)), "")


def _is_heading(element: Any) -> bool:
    """Tell whether a paragraph or a style has an outline level. The level 9 is body text."""
    return _attribute(element.find("{*}pPr/{*}outlineLvl"), "val") not in ("", "9")


def _heading_styles(styles: Any) -> set[str]:
    return {
        _attribute(style, "styleId")
        for style in styles.iterfind("{*}style")
        if _is_heading(style) or _attribute(style.find("{*}name"), "val").lower() == "title"
    }


def _passages(element: Any, headings: set[str], kind: int) -> Iterator[Passage]:
    """Yield the passages inside an element. Those of a text box follow their paragraph."""
    for child in element:
        name = _name(child)
        if name in _LEFT_OUT:
            continue
        if name == "p":
            style = _attribute(child.find("{*}pPr/{*}pStyle"), "val")
            shown = HEADING if style in headings or _is_heading(child) else kind
            yield from (Passage(line, shown) for line in "".join(_text(child)).split("\n"))
        yield from _passages(child, headings, CELL if name == "tc" else kind)


def _text(element: Any) -> Iterator[str]:
    for child in element:
        name = _name(child)
        if name == "t":
            yield (child.text or "").replace("\n", " ")
        elif name in _CHARACTERS:
            yield _CHARACTERS[name]
        elif name != "p" and name not in _LEFT_OUT:
            yield from _text(child)
