"""One segment a line, with XML or HTML tags."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.inline_tags import TAG
from ibm1_spark.errors import at_line
from ibm1_spark.spans import markup
from ibm1_spark.spans.formats.base import Entry, Result, SpanFormat, lines_of
from ibm1_spark.spans.marked import Malformed, Marked


@dataclass(frozen=True)
class TaggedLines(SpanFormat):
    kinds: ClassVar[tuple[str, ...]] = ("tsv", "xml", "html", "htm", "xhtml")
    has_tags = True
    codes: ClassVar[frozenset[str]] = markup.IN_LINES

    def read(self, marked: str) -> tuple[Marked, markup.Tagged]:
        tagged = markup.read_tags(marked, self.codes)
        return tagged.marked, tagged

    def text_of(self, translation: str, parsed: markup.Tagged) -> str | None:
        if not (parsed.marked.spans and (tag := TAG.search(translation))):
            return markup.plain(translation)[0]
        wanted = Counter(span.label for span in parsed.marked.spans)
        try:
            if Counter(span.label for span in self.read(translation)[0].spans) == wanted:
                return None
        except Malformed:
            pass
        cause = f"the translation has {tag[0]:.60}, but not the tags of the source"
        raise Malformed(f"{cause}; take it out, or write its < as &lt; if it is text")

    def write(self, entry: Entry, result: Result | None) -> Any:
        if not (result and result.placed):
            return entry.translation
        return markup.with_tags(entry.translation, result.parsed, [*filter(None, result.placed)])


def separator_of(file: TextFile) -> re.Pattern[str] | None:
    """What parts the two sides, if most lines have both."""
    head = [line for line in file.head() if line.strip()]
    for mark, pattern in (("|||", r" ?\|\|\| ?"), ("\t", r"\t")):
        if 2 * sum(line.count(mark) == 1 for line in head) > len(head):
            return re.compile(pattern)
    return None


def two_sided(file: TextFile, separator: re.Pattern[str]) -> Iterator[Entry]:
    for entry in lines_of(file):
        line, found = entry.marked, list(separator.finditer(entry.marked))
        if len(found) != 1 and line.strip():
            raise at_line(file.name, entry.line, "not two sides, as the other lines have")
        start, end = found[0].span() if found else (0, 0)
        yield Entry(entry.line, line[:start], line[end:], entry.before + line[:end], entry.after)
