"""The text that a browser shows of an HTML page or of Markdown, block by block."""

import re
from collections.abc import Iterator
from typing import Any

from ibm1_spark.commands.sentences.documents.passages import CELL, HEADING, PARAGRAPH, Passage
from ibm1_spark.commands.sentences.documents.plain import unwrapped
from ibm1_spark.errors import InputError

_HIDDEN = frozenset(["script", "style", "template", "noscript", "svg", "rt", "rp"])
_KINDS = {
    **dict.fromkeys(["title", "h1", "h2", "h3", "h4", "h5", "h6"], HEADING),
    **dict.fromkeys(["td", "th"], CELL),
}
_BLOCKS = frozenset([
    *_KINDS, "address", "article", "aside", "blockquote", "body", "br", "button", "caption",
    "center", "dd", "details", "dialog", "div", "dl", "dt", "fieldset", "figcaption", "figure",
    "footer", "form", "header", "hr", "html", "legend", "li", "main", "nav", "ol", "option", "p",
    "pre", "section", "summary", "table", "tr", "ul",
])  # fmt: skip
_FRONT_MATTER = re.compile(r"\A(---|\+\+\+)[ \t]*\n(?=[\w-]+ ?[:=]).*?\n\1[ \t]*\n", re.DOTALL)
_XML_DECLARATION = re.compile(r"\A\s*<\?xml.*?\?>", re.DOTALL)
_EMPTY_ELEMENT = re.compile(r"<(title|script|style|textarea|iframe)\b[^<>]*/>", re.IGNORECASE)


def markdown_passages(name: str, text: str) -> Iterator[Passage]:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"maxNesting": 100}).enable(["table", "strikethrough"])
    return html_passages(name, parser.render(_FRONT_MATTER.sub("", text)))


def html_passages(name: str, text: str) -> Iterator[Passage]:
    from lxml import etree

    parser = etree.HTMLParser(
        encoding="utf-8", huge_tree=True, remove_comments=True, remove_pis=True
    )
    # XHTML's <title/> would hide the rest of the page from a parser of HTML.
    source = _EMPTY_ELEMENT.sub("", _XML_DECLARATION.sub("", text))
    root = etree.fromstring(source.encode(errors="replace") or b" ", parser)
    for error in parser.error_log.filter_from_fatals():
        raise InputError(
            f"{name}, line {error.line}: cannot read this HTML ({error.message.strip()})"
        )
    if root is not None:
        yield from _passages(etree.iterwalk(root, ("start", "end")))


def _passages(walk: Any) -> Iterator[Passage]:
    pieces = list[str]()
    around = [Passage("")]  # what the text of each open element is
    for event, element in walk:
        if element.tag in _BLOCKS:
            yield around[-1]._replace(text=unwrapped("".join(pieces)))
            pieces = []
        if event == "end":
            around.pop()
            pieces.append(element.tail or "")
            continue
        outer = around[-1]
        kind = _KINDS.get(element.tag, outer.kind if element.tag != "table" else PARAGRAPH)
        around.append(Passage("", kind, outer.is_code or element.tag == "pre"))
        if element.tag in _HIDDEN:
            walk.skip_subtree()
        else:
            pieces.append(element.text or "")
    yield Passage(unwrapped("".join(pieces)))
