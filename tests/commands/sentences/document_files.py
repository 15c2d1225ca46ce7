"""Make documents, and read their sentences."""

from builders import zipped

from ibm1_spark.commands.sentences.documents.breaks import Splitter
from ibm1_spark.commands.sentences.documents.files import DocumentFile
from ibm1_spark.corpus.files.sources import find_members
from ibm1_spark.storage.scratch import Scratch

_OFFICE = "http://schemas.openxmlformats.org"
_RELATIONS = f"{_OFFICE}/officeDocument/2006/relationships"
_NAMESPACES = (
    f'xmlns:w="{_OFFICE}/wordprocessingml/2006/main" xmlns:r="{_RELATIONS}" '
    f'xmlns:m="{_OFFICE}/officeDocument/2006/math"'
)


def sentences_in(path, language="en", is_presplit=False):
    with Scratch() as scratch:
        [member] = find_members(str(path), scratch, as_documents=True)
        file = DocumentFile.read(member, None, scratch)
    return file.sentences(None if is_presplit else Splitter(language))


def _relations(targets):
    entries = (
        f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    return f"<Relationships>{''.join(entries)}</Relationships>"


def word_document(body, styles="", chunk=None):
    """`chunk` is the name and the content of a file that the body may call aFChunk."""
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": _relations({"officeDocument": "word/document.xml"}),
        "word/document.xml": f"<w:document {_NAMESPACES}><w:body>{body}</w:body></w:document>",
        "word/styles.xml": f"<w:styles {_NAMESPACES}>{styles}</w:styles>",
        "word/_rels/document.xml.rels": _relations(
            {"styles": "styles.xml"} | ({"aFChunk": chunk[0]} if chunk else {})
        ),
    }
    return zipped(parts | ({f"word/{chunk[0]}": chunk[1]} if chunk else {}))


def run(text, settings=""):
    return f'<w:r><w:rPr>{settings}</w:rPr><w:t xml:space="preserve">{text}</w:t></w:r>'


def paragraph(*runs):
    return f"<w:p>{''.join(runs)}</w:p>"
