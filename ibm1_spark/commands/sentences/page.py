"""The pages of `sentences`, in which a reviewer corrects the pairs and saves them."""

import logging
import re
from collections.abc import Mapping, Sequence
from itertools import count

from ibm1_spark.commands.sentences.beads.results import AlignedDocument, FoundBead
from ibm1_spark.commands.sentences.page_data import PageData
from ibm1_spark.frame.output.outputs import Outputs
from ibm1_spark.frame.output.overlap import is_stream
from ibm1_spark.frame.pages import file_name, for_editor, rendered
from ibm1_spark.language.names import Sides
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.storage.spool import Spool

log = logging.getLogger(__name__)

MOST_BEADS = 25_000  # on a page
_KINDS = ("html", "htm")


class ReviewPages:
    """As many pages as the beads need. A document is cut only if it fills more than one."""

    def __init__(self, outputs: Outputs, scratch: Scratch, location: str) -> None:
        self._outputs = outputs
        self._location = location
        self._first_file = outputs.file(location, _KINDS)
        self._pages = Spool[PageData](scratch)
        self._page = PageData()
        self._count = 1

    def add(
        self, document: AlignedDocument, beads: Sequence[FoundBead], reasons: Sequence[str]
    ) -> None:
        """Add a document's beads, each with any reason for which it is left out."""
        rows = zip(document.path.beads(), beads, reasons, strict=True)
        for k, row in enumerate(rows):
            if k % MOST_BEADS == 0:
                self._make_room(len(beads) - k)
                self._page.start(document)
            self._page.add(document, *row)

    def _make_room(self, beads: int) -> None:
        is_full = self._page.beads and len(self._page.beads) + beads > MOST_BEADS
        if is_full and not is_stream(self._location):
            self._pages.extend([self._page])
            self._page = PageData()
            self._count += 1

    def finish(self, sides: Sides, properties: Mapping[str, str]) -> None:
        self._pages.extend([self._page])
        locations = [self._location_of(number) for number in range(1, self._count + 1)]
        for number, (page, location) in enumerate(zip(self._pages, locations, strict=True), 1):
            html = rendered(
                __package__,
                "page.html",
                data=for_editor(location, page.for_script(sides, properties)),
                documents=page.documents,
                counts=page.counts,
                sides=sides,
                number=number,
                pages=list(map(file_name, locations)),
            )
            file = self._first_file if number == 1 else self._outputs.file(location, _KINDS)
            file.write(html.encode(errors="replace"))
        if self._count > 1:
            log.info("the report has %d pages, up to %s", self._count, locations[-1])
        if not is_stream(self._location):
            self._remove_further_pages()

    def _remove_further_pages(self) -> None:
        """Remove those of an earlier, longer report, which would pass for part of this one."""
        for number in count(self._count + 1):
            if not self._outputs.remove_earlier(self._location_of(number)):
                return

    def _location_of(self, number: int) -> str:
        if number == 1:
            return self._location
        suffix = r"(?i)(\.html?(?:\.\w+)?|)$"
        return re.sub(suffix, rf".page{number}\1", self._location, count=1)
