"""Files that hold one side of a corpus, with a sentence on each line."""

from collections.abc import Iterator

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats.base import Format, Original, Record, Sentences

BYTE_ORDER_MARK = "\ufeff"
DOCUMENT_START = "-DOCSTART-"  # a line that parts the documents of a CoNLL file and its translation


class SideLines(Format):
    """The format in which each line is a sentence, which is read as e."""

    is_one_side = True

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        out.e += lines
        out.f += [""] * len(lines)
        out.lines += range(first_line, first_line + len(lines))

    def with_side(self, text: str, side: int, old: str, new: str) -> str:
        return super().with_side(text, 0, old, new)


def buffers_of(file: TextFile) -> Iterator[str]:
    """Yield whole lines. Invalid bytes become surrogates, so that they can be written again."""
    return (data.decode(errors="surrogateescape") for data in file.buffers())


def line_records(file: TextFile) -> Iterator[Record]:
    """Yield a record for each line, whose original has the line's text as its body."""
    number = 0
    for buffer in buffers_of(file):
        lines = buffer.split("\n")
        for k, line in enumerate(lines if lines[-1] else lines[:-1], 1):
            number += 1
            unmarked = line.removeprefix(BYTE_ORDER_MARK)
            text = unmarked.removesuffix("\r")
            before = line[: len(line) - len(unmarked)]
            after = unmarked[len(text) :] + "\n" * (k < len(lines))
            yield Record(number, original=Original(before, text, after))


def has_document_starts(head: list[str]) -> bool:
    return any(line.startswith(DOCUMENT_START) for line in head)


def sentences_between_starts(file: TextFile) -> Iterator[Record | str]:
    """Yield the lines of a file in which some only start a document, and are no sentences."""
    for record in line_records(file):
        assert record.original
        text = record.original.body
        yield (
            "".join(record.original) if text.startswith(DOCUMENT_START) else record._replace(e=text)
        )
