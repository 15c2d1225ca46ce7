"""What PowerPoint shows of a presentation (ECMA-376): each slide, and then its notes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ibm1_spark.commands.sentences.documents.formulas import office_math_text
from ibm1_spark.commands.sentences.documents.packages import Package, Relation, attribute, name_of
from ibm1_spark.commands.sentences.documents.passages import (
    CELL,
    HEADING,
    PARAGRAPH,
    Passage,
    PassageWriter,
)
from ibm1_spark.commands.sentences.documents.runs import RunFormat, TextRun, write_runs

_TITLES = ("title", "ctrTitle")
_ON_EVERY_SLIDE = ("sldNum", "dt", "ftr", "hdr")
_WITH_TEXT = ("diagramData", "chart", "notesSlide")  # parts that a slide points to
_FORMATS = {"b": "b", "i": "i", "u": "u", "strike": "s"}
_OFF = (None, "0", "false", "none", "noStrike")
_TRUE = ("1", "true")


def pptx_passages(package: Package, main: str, presentation: Any) -> list[Passage]:
    relations = package.relations(main)
    writer = PassageWriter()
    for entry in presentation.iterfind("{*}sldIdLst/{*}sldId"):
        part = relations[attribute(entry, "id")].target
        slide = package.parsed(part)
        if slide.get("show", "1") not in _TRUE:
            continue
        of_slide = package.relations(part)
        _SlideReader(of_slide, writer).read(slide, PARAGRAPH)
        for kind in _WITH_TEXT:
            for other in (x.target for x in of_slide.values() if x.kind == kind):
                reader = _SlideReader(package.relations(other), writer)
                reader.read(package.parsed(other), PARAGRAPH)
    return writer.passages


@dataclass(frozen=True)
class _SlideReader:
    relations: dict[str, Relation]
    writer: PassageWriter

    def read(self, element: Any, kind: int) -> None:
        for child in element:
            name = name_of(child)
            about, placeholder = child.find("*/{*}cNvPr"), child.find("*/{*}nvPr/{*}ph")
            role = None if placeholder is None else placeholder.get("type")
            is_hidden = about is not None and about.get("hidden") in _TRUE
            if name == "p":
                write_runs(self.writer, self._runs(child), kind)
            elif not (name == "Fallback" or is_hidden or role in _ON_EVERY_SLIDE):
                self.read(child, HEADING if role in _TITLES else CELL if name == "tc" else kind)

    def _runs(self, paragraph: Any) -> Iterator[TextRun]:
        for child in paragraph:
            name = name_of(child)
            if name in ("r", "fld"):
                yield TextRun(child.findtext("{*}t") or "", self._format(child.find("{*}rPr")))
            elif name == "br":
                yield TextRun("\n")
            elif name == "m":
                yield TextRun("".join(map(office_math_text, child)))

    def _format(self, settings: Any) -> RunFormat:
        if settings is None:
            return RunFormat()
        names = [name for key, name in _FORMATS.items() if settings.get(key) not in _OFF]
        if (baseline := settings.get("baseline", "0")).strip("0%"):
            names.append("sub" if baseline.startswith("-") else "sup")
        link = self.relations.get(attribute(settings.find("{*}hlinkClick"), "id"))
        return RunFormat(link.target if link else None, tuple(names))
