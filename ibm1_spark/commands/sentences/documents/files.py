"""A document's file: which kind it is, and its sentences."""

import codecs
import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ibm1_spark.commands.sentences.documents.docx import docx_passages
from ibm1_spark.commands.sentences.documents.html import html_passages, markdown_passages
from ibm1_spark.commands.sentences.documents.passages import Passage
from ibm1_spark.commands.sentences.documents.plain import plain_passages
from ibm1_spark.commands.sentences.documents.splitting import (
    DocumentSentences,
    sentences_by_line,
    sentences_of,
)
from ibm1_spark.corpus.files.encoding import named_encoding
from ibm1_spark.corpus.files.sources import ZIP_MAGIC, Member
from ibm1_spark.corpus.files.textfile import text_of
from ibm1_spark.errors import InputError
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_KINDS = {
    **dict.fromkeys([".html", ".htm", ".xhtml"], "html"),
    **dict.fromkeys([".md", ".markdown", ".mdx"], "markdown"),
    ".docx": "docx",
    ".txt": "text",
}
_OTHER_FILES = frozenset([
    ".bmp", ".css", ".doc", ".eot", ".epub", ".gif", ".ico", ".jpeg", ".jpg", ".js", ".json",
    ".mp3", ".mp4", ".odt", ".otf", ".pdf", ".png", ".po", ".pptx", ".rtf", ".svg", ".tmx", ".ttf",
    ".webp", ".woff", ".woff2", ".xlf", ".xliff", ".xls", ".xlsx", ".xml", ".zip",
])  # fmt: skip
_OTHER_STARTS = (b"%PDF-", b"{\\rtf", b"\xd0\xcf\x11\xe0")  # the last is Word's older format
_HTML_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype\s+)?html\b", re.I)
_CHARSET = re.compile(rb"""<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([\w.:-]+)""", re.I)


def is_document(member: Member) -> bool:
    """Tell by its name whether a file may be a document that we read."""
    return member.plain_name.suffix.lower() not in _OTHER_FILES


@dataclass(frozen=True)
class DocumentFile:
    name: str
    kind: str
    content: bytes  # in UTF-8, unless it is DOCX

    @classmethod
    def read(cls, member: Member, encoding: str | None, scratch: Scratch) -> "DocumentFile":
        with member.open() as (stream, in_place):
            start = stream.peek(4096)[:4096]
            if start.startswith(_OTHER_STARTS) or not is_document(member):
                advice = "save it as text, Markdown, HTML or DOCX"
                raise InputError(f"{member.name}: this kind of file is not read; {advice}")
            if start.startswith(ZIP_MAGIC):
                return cls(member.name, "docx", stream.read())
            by_content = "html" if _HTML_START.match(start) else "text"
            kind = _KINDS.get(member.plain_name.suffix.lower(), by_content)
            if kind == "docx":
                raise InputError(f"{member.name}: not a Word document, or a damaged one")
            encoding = encoding or (_declared_encoding(start) if kind == "html" else None)
            file = text_of(
                member.name, stream, member.path if in_place else None, encoding, scratch
            )
        content = b"".join(file.buffers())
        if (text := content.decode(errors="replace")).encode() != content:
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            log.warning("%s, line %d: replaced invalid bytes, here first", member.name, line)
        return cls(member.name, kind, content)

    @property
    def text(self) -> str:
        return self.content.decode("utf-8-sig", "replace").replace("\r\n", "\n")

    def passages(self) -> Iterable[Passage]:
        if self.kind == "docx":
            return docx_passages(self.name, self.content)
        if self.kind == "text":
            return plain_passages(self.text)
        return (html_passages if self.kind == "html" else markdown_passages)(self.name, self.text)

    def sentences(self, language: str | None, is_presplit: bool) -> DocumentSentences:
        if is_presplit and self.kind in ("text", "markdown"):
            return sentences_by_line(self.text.removesuffix("\n"))
        return sentences_of(self.passages(), language, is_presplit)


def _declared_encoding(start: bytes) -> str | None:
    """Return what a page says of itself. As in a browser, Latin-1 stands for Windows-1252."""
    stated = _CHARSET.search(start)
    if not stated or stated[1].lower().startswith(b"utf"):  # which the bytes show anyway
        return None
    try:
        encoding = named_encoding(stated[1].decode())
    except InputError:
        return None
    return "cp1252" if codecs.lookup(encoding).name in ("iso8859-1", "ascii") else encoding
