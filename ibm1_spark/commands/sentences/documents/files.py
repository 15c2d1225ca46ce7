"""A document's file: which kind it is, and its passages."""

import logging
import re
from dataclasses import dataclass

from ibm1_spark.commands.sentences.documents.breaks import Splitter
from ibm1_spark.commands.sentences.documents.docx import docx_passages
from ibm1_spark.commands.sentences.documents.epub import CONTAINER, epub_passages
from ibm1_spark.commands.sentences.documents.html import html_passages
from ibm1_spark.commands.sentences.documents.kinds import BINARY, FORMATS, PACKAGE, kind_of
from ibm1_spark.commands.sentences.documents.markdown import markdown_passages
from ibm1_spark.commands.sentences.documents.packages import (
    name_of,
    opened_package,
    targets_by_kind,
)
from ibm1_spark.commands.sentences.documents.passages import Passage
from ibm1_spark.commands.sentences.documents.plain import plain_passages
from ibm1_spark.commands.sentences.documents.pptx import pptx_passages
from ibm1_spark.commands.sentences.documents.splitting import (
    DocumentSentences,
    sentences_by_line,
    sentences_of,
)
from ibm1_spark.commands.sentences.documents.subtitles import subtitle_passages
from ibm1_spark.corpus.files.encoding import declared_encoding
from ibm1_spark.corpus.files.sources import Member
from ibm1_spark.corpus.files.textfile import text_of
from ibm1_spark.errors import InputError
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)

_START_BYTES = 4096
_COMMENT = re.compile(rb"<!--.*?(?:-->|\Z)", re.DOTALL)
_CHARSET = re.compile(
    rb"""<(?:meta\s[^>]*?(?:charset|content\s*=\s*["']?[\w/+]*;\s*charset)|\?xml[^>]*encoding)"""
    rb"""\s*=\s*["']?\s*([\w.:-]+)""",
    re.IGNORECASE,
)
_DEEPEST = 3  # documents within each other


@dataclass(frozen=True)
class DocumentFile:
    name: str
    kind: str
    content: bytes  # in UTF-8, unless its kind is binary

    @classmethod
    def read(
        cls, member: Member, encoding: str | None, scratch: Scratch, is_presplit: bool = False
    ) -> "DocumentFile":
        with member.open() as (stream, in_place):
            start = stream.peek(_START_BYTES)[:_START_BYTES]
            kind = kind_of(member.name, start, is_presplit)
            if kind in BINARY:
                return cls(member.name, kind, stream.read())
            encoding = encoding or (_stated_encoding(start) if kind == "html" else None)
            path = member.path if in_place else None
            file = text_of(member.name, stream, path, encoding, scratch)
        content = b"".join(file.buffers())
        if (text := content.decode(errors="replace")).encode() != content:
            line = text.count("\n", 0, text.index("\ufffd")) + 1
            log.warning("%s, line %d: replaced invalid bytes, here first", member.name, line)
        return cls(member.name, kind, content)

    @property
    def text(self) -> str:
        return self.content.decode("utf-8-sig", "replace").replace("\r\n", "\n")

    def passages(self, is_sample: bool = False) -> list[Passage]:
        """Read the document. For a sample, a long one need not be read to its end."""
        if self.kind == PACKAGE:
            return _package_passages(self.name, self.content)
        if self.kind == "pdf":
            from ibm1_spark.commands.sentences.documents.pdf.paragraphs import pdf_passages

            return pdf_passages(self.name, self.content, is_sample)
        text = self.text[:200_000] if is_sample else self.text
        if self.kind in ("srt", "vtt"):
            return subtitle_passages(self.name, text, self.kind)
        if self.kind == "text":
            return plain_passages(text)
        return (html_passages if self.kind == "html" else markdown_passages)(self.name, text)

    def sentences(self, splitter: Splitter | None) -> DocumentSentences:
        """Cut the document into sentences. Without a splitter, each line or paragraph is one."""
        if not splitter and self.kind in ("text", "markdown"):
            return sentences_by_line(self.text.removesuffix("\n"))
        return sentences_of(self.passages(), splitter)


def _package_passages(name: str, data: bytes, depth: int = 0) -> list[Passage]:
    def embedded(inner_name: str, inner: bytes) -> list[Passage]:
        kind = kind_of(inner_name, inner[:_START_BYTES])
        if kind == PACKAGE and depth < _DEEPEST:
            return _package_passages(inner_name, inner, depth + 1)
        if kind not in ("html", "text"):
            raise InputError(f"{inner_name}: open the document in Word and save it again")
        start = inner[:_START_BYTES]
        text = inner.decode(
            declared_encoding(start) or _stated_encoding(start) or "utf-8", "replace"
        )
        return DocumentFile(inner_name, kind, text.encode()).passages()

    with opened_package(name, data, "a Word document, a presentation or an EPUB book") as package:
        if CONTAINER in package.parts:
            return epub_passages(package)
        main = targets_by_kind(package.relations("")).get("officeDocument")
        if not main and "[Content_Types].xml" in package.parts:
            raise KeyError("it has no main part")
        root = package.parsed(main) if main else None
        if main and name_of(root) == "document":
            return docx_passages(package, main, root, embedded)
        if main and name_of(root) == "presentation":
            return pptx_passages(package, main, root)
    raise InputError(f"{name}: this kind of file is not read; save it as {FORMATS}")


def _stated_encoding(start: bytes) -> str | None:
    """Return what a page says of itself, by the labels that browsers know."""
    import webencodings

    stated = _CHARSET.search(_COMMENT.sub(b"", start))
    encoding = stated and webencodings.lookup(stated[1].decode())
    if not encoding or encoding.name.startswith(("utf", "x-user", "replacement")):
        return None  # the bytes show those anyway
    # The standard decodes GBK as its successor.
    return "gb18030" if encoding.name == "gbk" else str(encoding.codec_info.name)
