"""The text that a browser shows of an HTML page, block by block."""

import re
from html import escape
from typing import Any

from ibm1_spark.commands.sentences.documents.formulas import mathml_text
from ibm1_spark.commands.sentences.documents.packages import count_elements, refuse_too_many
from ibm1_spark.commands.sentences.documents.passages import (
    CELL,
    CODE_NAMES,
    HEADING,
    NOTE,
    PARAGRAPH,
    Passage,
    PassageWriter,
)
from ibm1_spark.commands.sentences.documents.raised import (
    is_bare_mark,
    is_bracketed_mark,
    lowered,
    raised,
)
from ibm1_spark.errors import InputError

# A browser shows none of their text, or shows it only if it lacks a feature.
_HIDDEN = frozenset([
    "audio", "canvas", "datalist", "iframe", "noembed", "noframes", "noscript", "rp", "rt",
    "script", "style", "svg", "template", "video",
])  # fmt: skip
_KINDS = {
    **dict.fromkeys(["title", "h1", "h2", "h3", "h4", "h5", "h6"], HEADING),
    **dict.fromkeys(["td", "th"], CELL),
    "table": PARAGRAPH,
}
_BLOCKS = frozenset([
    *_KINDS, "address", "article", "aside", "blockquote", "body", "br", "button", "caption",
    "center", "dd", "details", "dialog", "div", "dl", "dt", "fieldset", "figcaption", "figure",
    "footer", "form", "header", "hr", "html", "legend", "li", "main", "nav", "ol", "option", "p",
    "pre", "section", "summary", "tr", "ul",
])  # fmt: skip
_INLINE = CODE_NAMES.union([
    "abbr", "b", "cite", "del", "dfn", "em", "font", "i", "ins", "mark", "q", "s", "small",
    "strike", "strong", "u", "var",
])  # fmt: skip
_INLINE_WITH = {"a": "href", "span": "style"}  # others only group text, or mark a place
_SAME_AS = {"strong": "b", "em": "i", "strike": "s"}
# The style sheets of Sphinx, MkDocs, MediaWiki and Bootstrap hide these.
_HIDDEN_CLASSES = {".headerlink", ".mw-editsection", ".sr-only", ".visually-hidden"}
_NOTE_CLASSES = {"footnote-reference", "footnote-ref", "noteref"}
_BACK_LINKS = {"footnote-backref", "footnote-back", "backrefs"}

_HIDING = re.compile(r"(?<![\w-])(?:display\s*:\s*none|visibility\s*:\s*hidden)", re.IGNORECASE)
_CSS_PIECE = re.compile(r"/\*.*?(?:\*/|\Z)|[{};]|[^{};/]+|/", re.DOTALL)
_XML_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_EMPTY_ELEMENT = re.compile(r"<(title|script|style|textarea|iframe)\b[^<>]*/>", re.IGNORECASE)


def html_passages(name: str, text: str, with_title: bool = True) -> list[Passage]:
    from lxml import etree

    parser = etree.HTMLParser(
        encoding="utf-8", huge_tree=True, remove_comments=True, remove_pis=True
    )
    # XHTML's <title/> would hide the rest of the page from a parser of HTML.
    source = _EMPTY_ELEMENT.sub("", _XML_DECLARATION.sub("", text)).encode(errors="replace")
    refuse_too_many(name, count_elements(source))
    root = etree.fromstring(source or b" ", parser)
    for error in parser.error_log.filter_from_fatals():
        cause = f"cannot read this HTML ({error.message.strip()})"
        raise InputError(f"{name}, line {error.line}: {cause}")
    if root is None:
        return []
    sheets = "\n".join(x.text or "" for x in root.iter("style") if x.get("media") != "print")
    reader = _PageReader(
        _HIDDEN_CLASSES | _hiding_selectors(sheets) | {"" if with_title else "title"}
    )
    try:
        reader.read(etree.iterwalk(root, ("start", "end")))
    except RecursionError:
        raise InputError(f"{name}: a formula is nested too deeply") from None
    return reader.writer.passages


def _hiding_selectors(sheet: str) -> set[str]:
    """Return the selectors of the hiding rules that are inside no other, and so always hold."""
    hiding: set[str] = set()
    open_rules: list[str] = []
    words = ""
    for piece in _CSS_PIECE.findall(sheet):
        if piece not in "{};":
            words += "" if piece.startswith("/*") else piece
            continue
        if piece == "{":
            open_rules.append(words)
        elif len(open_rules) == 1 and _HIDING.search(words):
            hiding.update(selector.strip() for selector in open_rules[0].split(","))
        if piece == "}":
            del open_rules[-1:]
        words = ""
    return hiding - {"body", "html"}  # which a script shows once the page has loaded


class _PageReader:
    def __init__(self, hiding: set[str]) -> None:
        self.writer = PassageWriter()
        self._hiding = hiding
        self._around = [(PARAGRAPH, False)]  # for each open block, its kind and whether it is code
        self._opened: list[bool] = []  # for each open element, whether it was walked into

    def read(self, walk: Any) -> None:
        for event, element in walk:
            if event == "end":
                if self._opened.pop():
                    self._leave(element)
                self.writer.text(element.tail)
            elif self._is_hidden(element) or self._wrote_whole(element):
                self._opened.append(False)
                walk.skip_subtree()
            else:
                self._opened.append(True)
                self._enter(element)
        self.writer.end()

    def _is_hidden(self, element: Any) -> bool:
        tag = element.tag
        if (
            tag in _HIDDEN
            or tag in self._hiding
            or (tag == "dialog" and "open" not in element.attrib)
        ):
            return True
        if not element.attrib:
            return False
        classes = element.get("class", "").split()
        selectors = [f"#{element.get('id')}", *(f".{name}" for name in classes)]
        selectors += [tag + selector for selector in selectors]
        return (
            element.get("hidden", "until-found") != "until-found"
            or bool(_HIDING.search(element.get("style", "")))
            or not self._hiding.isdisjoint(selectors)
            or not _BACK_LINKS.isdisjoint(classes)
        )

    def _enter(self, element: Any) -> None:
        tag = element.tag
        if tag in _BLOCKS:
            kind, is_code = self._around[-1]
            self.writer.end(kind, is_code)
            self._around.append((_KINDS.get(tag, kind), is_code or tag == "pre"))
        elif _is_inline_code(element):
            self.writer.open(_SAME_AS.get(tag, tag), _start_tag(element), f"</{tag}>")
        self.writer.text("“" * (tag == "q") + (element.text or ""))

    def _leave(self, element: Any) -> None:
        self.writer.text("”" * (element.tag == "q"))
        if element.tag in _BLOCKS:
            self.writer.end(*self._around.pop())
        elif _is_inline_code(element):
            self.writer.close()

    def _wrote_whole(self, element: Any) -> bool:
        """Write a picture, a formula, a note's mark or raised text. Tell whether it was one."""
        tag, writer = element.tag, self.writer
        if tag == "img":
            writer.alone(tag, _start_tag(element))
        elif tag == "math":
            writer.text(mathml_text(element))
        elif tag == "sup" or _is_link_to_note(element):
            self._write_raised(element, "".join(element.itertext()))
        elif tag == "sub":
            self._write_within(element, tag, lowered("".join(element.itertext())))
        else:
            return False
        return True

    def _write_raised(self, element: Any, text: str) -> None:
        before = self.writer.before
        is_linked = element.tag == "a" or element.find(".//a") is not None
        is_label = is_bracketed_mark(text) and not before.strip()  # of the note itself
        if is_label or is_bare_mark(text, before, is_linked):
            self.writer.alone(NOTE, _markup_of(element))
            self.writer.text(" " * text[-1:].isspace())
        elif is_bracketed_mark(text):
            self._write_within(element, NOTE, text)
        elif is_linked:
            self._write_within(element, NOTE, f"[{text.strip()}]")
        else:
            self._write_within(element, "sup", raised(text))

    def _write_within(self, element: Any, name: str, text: str) -> None:
        self.writer.open(name, _start_tag(element), f"</{element.tag}>")
        self.writer.text(text)
        self.writer.close()


def _is_inline_code(element: Any) -> bool:
    return element.tag in _INLINE or _INLINE_WITH.get(element.tag) in dict(element.attrib)


def _is_link_to_note(element: Any) -> bool:
    if element.tag != "a":
        return False
    roles = f"{element.get('class', '')} {element.get('epub:type', '')}".split()
    if element.get("role") == "doc-noteref" or not _NOTE_CLASSES.isdisjoint(roles):
        return True
    has_no_own_text = (
        len(element) == 1 and not f"{element.text or ''}{element[0].tail or ''}".strip()
    )
    return bool(has_no_own_text and element[0].tag == "sup")


def _markup_of(element: Any) -> str:
    from lxml import etree

    return str(etree.tostring(element, encoding="unicode", method="html", with_tail=False))


def _start_tag(element: Any) -> str:
    attributes = "".join(f' {name}="{escape(value)}"' for name, value in element.items())
    return f"<{element.tag}{attributes}>"
