"""Write the runs of an Office paragraph, whose formats become nested elements as in HTML."""

from collections.abc import Iterable
from html import escape
from itertools import groupby
from typing import NamedTuple

from ibm1_spark.commands.sentences.documents.passages import NOTE, PassageWriter
from ibm1_spark.commands.sentences.documents.raised import is_bare_mark, lowered, raised


class RunFormat(NamedTuple):
    link: str | None = None  # its address
    names: tuple[str, ...] = ()  # of b, i, u, s, sup and sub, in that order

    def elements(self) -> list[tuple[str, str, str]]:
        link = [] if self.link is None else [("a", f'<a href="{escape(self.link)}">', "</a>")]
        return link + [(name, f"<{name}>", f"</{name}>") for name in self.names]


class TextRun(NamedTuple):
    text: str  # a line feed is a break
    format: RunFormat = RunFormat()
    code: str = ""  # the name of what it is, if it is no text; the text is then its markup


def write_runs(writer: PassageWriter, runs: Iterable[TextRun], kind: int) -> None:
    """Write a paragraph. Programs cut runs anywhere, so those that look alike are joined."""
    around: list[tuple[str, str, str]] = []
    for (form, code), alike in groupby(runs, lambda run: (run.format, run.code)):
        texts = [run.text for run in alike]
        text = "".join(texts)
        if "sup" in form.names and not code and is_bare_mark(text, writer.before):
            code, texts = NOTE, [f"<sup>{text}</sup>"]
        if code:
            for native in texts:
                writer.alone(code, native)
            continue
        around = _changed(writer, around, form.elements())
        change = raised if "sup" in form.names else lowered if "sub" in form.names else str
        for number, line in enumerate(text.split("\n")):
            if number:
                writer.end(kind)
            writer.text(line and change(line))
    _changed(writer, around, [])
    writer.end(kind)


def _changed(
    writer: PassageWriter, old: list[tuple[str, str, str]], new: list[tuple[str, str, str]]
) -> list[tuple[str, str, str]]:
    """Close and open as few elements as it takes to get from the old ones to the new."""
    staying = 0
    while staying < len(old) and old[staying] in new:
        staying += 1
    for _ in old[staying:]:
        writer.close()
    added = [element for element in new if element not in old[:staying]]
    for element in added:
        writer.open(*element)
    return old[:staying] + added
