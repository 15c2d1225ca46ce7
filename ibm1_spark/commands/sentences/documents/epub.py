"""The pages of an EPUB book, in the order of its spine."""

from ibm1_spark.commands.sentences.documents.html import html_passages
from ibm1_spark.commands.sentences.documents.packages import Package
from ibm1_spark.commands.sentences.documents.passages import Passage
from ibm1_spark.corpus.files.encoding import declared_encoding
from ibm1_spark.errors import InputError

CONTAINER = "META-INF/container.xml"
_ENCRYPTION = "META-INF/encryption.xml"


def epub_passages(package: Package) -> list[Passage]:
    listings = [x.get("full-path", "") for x in package.parsed(CONTAINER).iter("{*}rootfile")]
    listing = package.beside("", next(iter(listings), ""))
    root = package.parsed(listing)
    items = {item.get("id"): item for item in root.iter("{*}item")}
    encrypted = _encrypted_parts(package)
    passages = []
    for entry in root.iter("{*}itemref"):
        part = package.beside(listing, items[entry.get("idref")].get("href", ""))
        if part in encrypted:
            raise InputError(f"{package.name}: its text is encrypted; ask for a copy without DRM")
        data = package.read(part)
        page = data.decode(declared_encoding(data[:4096]) or "utf-8", "replace").lstrip("\ufeff")
        passages += html_passages(f"{package.name}/{part}", page, with_title=False)
    return passages


def _encrypted_parts(package: Package) -> set[str]:
    if _ENCRYPTION not in package.parts:
        return set()
    references = package.parsed(_ENCRYPTION).iter("{*}CipherReference")
    return {package.beside("", reference.get("URI", "")) for reference in references}
