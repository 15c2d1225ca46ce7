"""Open the parts of a document that is a zip of XML, as DOCX, PPTX and EPUB are, within limits."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import unquote

from ibm1_spark.errors import InputError

MOST_ELEMENTS = 2_000_000  # of a document; each takes some hundred bytes of memory
_MOST_BYTES = 256 << 20  # of its parts, unpacked
_CHUNK_BYTES = 1 << 20


class Relation(NamedTuple):
    kind: str  # the last word of its type
    target: str  # a part, or an address outside


class Package:
    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self.name = name
        self.parts = set(archive.namelist())
        self._archive = archive
        self._bytes = self._elements = 0  # that have been read

    def read(self, part: str) -> bytes:
        chunks = []
        with self._archive.open(part) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                self._bytes += len(chunk)
                self._elements += count_elements(chunk)
                refuse_too_many(self.name, self._elements)
                if self._bytes > _MOST_BYTES:
                    raise InputError(f"{self.name}: its text is over the limit of 256 MB")
                chunks.append(chunk)
        return b"".join(chunks)

    def parsed(self, part: str) -> Any:
        from lxml import etree

        parser = etree.XMLParser(resolve_entities=False, remove_comments=True, remove_pis=True)
        return etree.fromstring(self.read(part), parser)

    def relations(self, part: str) -> dict[str, Relation]:
        """Return what a part of an Office document points to, by the ids that it uses."""
        folder, last = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{last}.rels")
        relations = {}
        for entry in self.parsed(listing) if listing in self.parts else ():
            target = entry.get("Target", "")
            if entry.get("TargetMode") != "External":
                target = self.beside(part, target)
            relations[entry.get("Id")] = Relation(entry.get("Type", "").rpartition("/")[2], target)
        return relations

    def beside(self, part: str, address: str) -> str:
        """Return the part that an address within another one stands for."""
        path = posixpath.normpath(posixpath.join(posixpath.dirname(part), address)).lstrip("/")
        return path if path in self.parts else unquote(path)


def targets_by_kind(relations: dict[str, Relation]) -> dict[str, str]:
    return dict(relations.values())


@contextmanager
def opened_package(name: str, data: bytes, kind: str) -> Iterator[Package]:
    """Give the package. A part that is missing or damaged is refused as a fault of the whole."""
    from lxml import etree

    damage = KeyError, EOFError, zlib.error, zipfile.BadZipFile, etree.XMLSyntaxError
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            yield Package(name, archive)
    except damage as error:
        raise InputError(f"{name}: not {kind}, or a damaged one ({error})") from None


def count_elements(markup: bytes) -> int:
    return markup.count(b"<") - markup.count(b"</")


def refuse_too_many(name: str, elements: int) -> None:
    if elements > MOST_ELEMENTS:
        raise InputError(f"{name}: has over {MOST_ELEMENTS:,} elements; cut it into several files")


def name_of(element: Any) -> str:
    """Return a name without its namespace, which differs between strict and transitional files."""
    return str(element.tag).rpartition("}")[2]


def attribute(element: Any, name: str) -> str:
    """Return an attribute that has a namespace. It is empty if it or the element is missing."""
    attributes = () if element is None else element.items()
    return next((str(value) for key, value in attributes if key.endswith("}" + name)), "")
