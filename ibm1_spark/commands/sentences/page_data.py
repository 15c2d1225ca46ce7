"""What one page of `sentences` holds. `scripts/memory.js` has the same types."""

import io
import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ibm1_spark.commands.sentences.beads.paths import Bead
from ibm1_spark.commands.sentences.beads.results import (
    AlignedDocument,
    BeadSide,
    FoundBead,
    gap_after,
)
from ibm1_spark.commands.sentences.documents.passages import UNSURE
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences
from ibm1_spark.commands.sentences.inline_codes import (
    PlacedCode,
    for_tmx,
    paired_segments,
    placed_codes,
    tmx_code,
)
from ibm1_spark.corpus.writers import NOT_IN_XML, WRITERS, CorpusPair, CorpusPairs
from ibm1_spark.frame import page_formats
from ibm1_spark.frame.page_formats import as_piece, hole, page_format
from ibm1_spark.language.names import Sides

_DOUBTFUL = 0.7


class PageData:
    """Beads are added in order, each after its document has been started."""

    def __init__(self) -> None:
        self.documents = list[dict[str, Any]]()
        self.beads = list[dict[str, Any]]()
        self.counts = Counter(pairs=0, doubtful=0, unmatched=0)
        self._sentences = list[dict[str, Any]]()
        self._markup = dict[str, int]()  # the number of each distinct piece

    def start(self, document: AlignedDocument) -> None:
        self.documents.append({"name": document.name, "doubt": document.doubt, "doubtful": 0})

    def add(self, document: AlignedDocument, bead: Bead, found: FoundBead, reason: str) -> None:
        segments = paired_segments(found.e, found.f)
        self.beads.append(
            {
                "document": len(self.documents) - 1,
                "e": [self._add_sentence(document.e, x) for x in _whole(document.e, bead.e)],
                "f": [self._add_sentence(document.f, x) for x in _whole(document.f, bead.f)],
                "confidence": str(found.confidence),
                "reason": reason,
                "segments": segments and [NOT_IN_XML.sub(" ", for_tmx(x)) for x in segments],
            }
        )
        if reason:
            self.counts["unmatched"] += len(bead.e) + len(bead.f)
            return
        self.counts["pairs"] += 1
        if found.confidence < _DOUBTFUL:
            self.counts["doubtful"] += 1
            self.documents[-1]["doubtful"] += 1

    def _add_sentence(self, side: DocumentSentences, parts: range) -> int:
        alone = BeadSide.of(side, parts)
        tags = [self._tag(alone.text, code) for code in placed_codes(alone)]
        gap = gap_after(side, parts[-1])
        self._sentences.append({"text": alone.text, "gap": gap, "tags": tags})
        return len(self._sentences) - 1

    def _tag(self, text: str, placed: PlacedCode) -> dict[str, Any]:
        written = NOT_IN_XML.sub(" ", tmx_code(placed.code, hole("number")) + placed.space)
        return {
            "start": _length_in_a_browser(text[: placed.start]),
            "end": _length_in_a_browser(text[: placed.end]),
            "role": placed.code.role,
            "name": placed.code.name,
            "markup": self._markup.setdefault(written, len(self._markup)),
        }

    def for_script(self, sides: Sides, properties: Mapping[str, str]) -> dict[str, Any]:
        return {
            "documents": self.documents,
            "sentences": self._sentences,
            "beads": self.beads,
            "markup": list(map(as_piece, self._markup)),
            "least": _DOUBTFUL,
            "certain": page_formats.CERTAIN,
            "formats": _formats(sides, properties),
        }


def _whole(side: DocumentSentences, some: range) -> list[range]:
    """Group a bead's sentences as a reader sees them. Within a bead, an unsure break is none."""
    starts = [k for k in some if k == some.start or side.edges[k - 1] != UNSURE]
    return [range(start, end) for start, end in pairwise([*starts, some.stop])]


def _length_in_a_browser(text: str) -> int:
    return len(text.encode("utf-16-le", "replace")) // 2


def _formats(sides: Sides, properties: Mapping[str, str]) -> dict[str, Any]:
    """Have the writers of --out write one pair of holes, and take that apart."""
    fields = {"document": hole("document"), "confidence": hole("confidence"), **properties}
    pair = CorpusPair(hole("e"), hole("f"), fields, None)

    def pieces(kind: str, record: str) -> dict[str, str]:
        file = io.BytesIO()
        WRITERS[kind](CorpusPairs(lambda: iter([pair]), sides, None), file)
        parts = re.split(f"({record})", file.getvalue().decode(), flags=re.DOTALL)
        return dict(zip(("start", "pair", "end"), parts, strict=True))

    tmx = pieces("tmx", "<tu>.*</tu>\n")
    table = pieces("csv", f"{hole('e')}.*")
    table["start"] = page_formats.FOR_EXCEL + table["start"]
    return {
        "tmx": page_format(".tmx", [*page_formats.FOR_XML, ("\r", "&#13;")], tmx),
        "table": page_format(".csv", page_formats.NO_FORMULA + page_formats.FOR_CSV, table),
    }
