"""Tell a document's kind by its first bytes and its name. A kind that we do not know is refused."""

import re

from ibm1_spark.corpus.files.encoding import declared_encoding
from ibm1_spark.corpus.files.names import plain_name
from ibm1_spark.corpus.files.sources import ZIP_MAGIC
from ibm1_spark.errors import InputError
from ibm1_spark.language.names import is_common_code, language_of

FORMATS = "text, Markdown, HTML, DOCX, PPTX, EPUB, PDF, SRT or WebVTT"
PACKAGE = "package"  # DOCX, PPTX or EPUB, which its parts tell apart
BINARY = (PACKAGE, "pdf")

LIBRARIES: dict[str, tuple[str, ...]] = {  # that a task needs to read each kind
    "text": (),
    "html": ("lxml",),
    "markdown": ("lxml", "markdown_it", "mdit_py_plugins"),
    PACKAGE: ("lxml", "webencodings"),
    "pdf": ("pypdfium2",),
    "srt": ("pysubs2",),
    "vtt": ("webvtt",),
}

_BY_SUFFIX = {
    **dict.fromkeys(["txt", "text"], "text"),
    **dict.fromkeys(["html", "htm", "xhtml"], "html"),
    **dict.fromkeys(["md", "markdown", "mdx"], "markdown"),
    **dict.fromkeys(["docx", "docm", "pptx", "ppsx", "epub"], PACKAGE),
    **{kind: kind for kind in ("pdf", "srt", "vtt")},
}
SUFFIXES = tuple(_BY_SUFFIX)
# These are refused even where each line is said to be a sentence, or the suffix may be a language.
_OF_OTHER_KINDS = frozenset([
    "adoc", "ass", "bmp", "c", "css", "csv", "doc", "eot", "gif", "ico", "idml", "ini", "jpeg",
    "jpg", "js", "json", "jsonl", "mp3", "mp4", "odp", "odt", "otf", "png", "po", "ppt",
    "properties", "ps", "py", "rs", "rst", "rtf", "sh", "ssa", "sub", "svg", "tex", "tmx", "toml",
    "ts", "tsv", "ttf", "webp", "woff", "woff2", "xlf", "xliff", "xls", "xlsx", "xml", "yaml",
    "yml", "zip",
])  # fmt: skip
_BY_START = {
    "html": re.compile(
        r"\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<(?:!doctype\s+)?html\b", re.I | re.S
    ),
    "vtt": re.compile(r"WEBVTT\b"),
    "srt": re.compile(r"\s*\d+\s+\d+:\d\d:\d\d[,.]\d+ *-->"),
}
_OTHER_START = re.compile(
    r"\{\\rtf|%!PS|\xd0\xcf\x11\xe0|MIME-Version:|\s*(?:<\?xml\s|\\documentclass|\[Script Info\])"
)


def kind_of(name: str, start: bytes, is_presplit: bool = False) -> str:
    if start.startswith(ZIP_MAGIC):
        return PACKAGE
    if start.lstrip().startswith(b"%PDF-"):
        return "pdf"
    named = _BY_SUFFIX.get(_suffix(name))
    if named == "pdf":  # whose header may come late
        return named
    if named == PACKAGE:
        cause = "not a Word document, a presentation or an EPUB book, or one with a password"
        raise InputError(f"{name}: {cause}")
    text = start.decode(declared_encoding(start) or "latin-1", "ignore").lstrip("\ufeff")
    shown = next((kind for kind, pattern in _BY_START.items() if pattern.match(text)), None)
    is_other = named not in ("html", "markdown") and not shown and _OTHER_START.match(text)
    if is_other or not may_be_document(name, is_presplit):
        raise InputError(f"{name}: this kind of file is not read; save it as {FORMATS}")
    return (shown or "text") if named in (None, "text") else str(named)


def may_be_document(name: str, is_presplit: bool = False) -> bool:
    """Go by a file's name. Plain text may also have no suffix, or a number or a language as one."""
    suffix = _suffix(name)
    if suffix in _BY_SUFFIX or suffix in _OF_OTHER_KINDS:
        return suffix in _BY_SUFFIX
    code = re.split("[-_]", suffix)[0]
    is_language = is_common_code(code) or (len(code) == 2 and bool(language_of(code)))
    return is_presplit or is_language or not suffix or suffix.isdecimal()


def _suffix(name: str) -> str:
    return plain_name(name).suffix[1:].lower()
