"""Records in JSON Lines, in a JSON array, or in SQuAD's own nesting of articles and paragraphs."""

import codecs
import json
import re
import uuid
from collections.abc import Iterator, Sequence
from typing import IO, Any

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.errors import at_line
from ibm1_spark.spans.formats.base import BYTE_ORDER_MARK, Entry, lines_of

_DOCUMENT = re.compile(
    r"""\s* (?: \[ \s* (?: \{ | \[ ) \s* " | \{ [ \r]* \n \s* "
              | \{ \s* (?: "version" \s* : [^,]*, \s* )? "data" \s* : \s* \[ \s* \{ )""",
    re.VERBOSE,
)


def is_record(value: Any) -> bool:
    """An object, or spaCy's [text, annotations]."""
    is_pair = isinstance(value, list) and [*map(type, value)] == [str, dict]
    return is_pair or isinstance(value, dict)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return None


def is_json_lines(first_line: str) -> bool:
    return is_record(_parsed(first_line))


def is_json_document(start: str) -> bool:
    """A list of records, an object that goes on in the next line, or SQuAD's object."""
    return bool(_DOCUMENT.match(start.removeprefix(codecs.BOM_UTF8.decode("latin-1"))))


def json_lines(file: TextFile) -> Iterator[Entry]:
    for entry in lines_of(file):
        if not entry.marked.strip():
            yield Entry(entry.line, None, None, entry.before + entry.marked + entry.after)
        elif is_record(record := _parsed(entry.marked)):
            yield entry._replace(marked=record)
        else:
            raise at_line(file.name, entry.line, "not a JSON object on one line")


def _articles(document: Any) -> Sequence[Any]:
    articles = document.get("data") if isinstance(document, dict) else None
    is_squad = isinstance(articles, list) and all(
        isinstance(x, dict) and isinstance(x.get("paragraphs"), list) for x in articles
    )
    return articles if is_squad and articles else ()


def json_document(name: str, text: str) -> Iterator[Entry]:
    """It is read whole. A record's number stands for its line."""
    try:
        document = json.loads(text.removeprefix(BYTE_ORDER_MARK), strict=False)
    except json.JSONDecodeError as error:
        raise at_line(name, error.lineno, f"the JSON is damaged ({error.msg})") from None
    lists = [article["paragraphs"] for article in _articles(document)] or [document]
    if not all(isinstance(own, list) and all(map(is_record, own)) for own in lists):
        raise at_line(name, 1, "JSON that is neither a list of records nor in SQuAD's form")
    records, place = [own.copy() for own in lists], uuid.uuid4().hex
    for own in lists:
        own[:] = [place]
    frames, number = json.dumps(document, ensure_ascii=False).split(f'"{place}"'), 0
    for frame, own in zip(frames, [*records, []], strict=True):
        yield Entry(number, None, None, frame + "\n")
        for record in own:
            yield Entry(number := number + 1, record, None, "", ",\n")


class WithoutLastCommas:
    """Any record may be left out, so each comes with a comma, and the last of a list loses it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._held = file, b""

    def write(self, data: bytes) -> None:
        data = (self._held + data).replace(b",\n]", b"\n]")  # no string has a line feed in it
        self._held = b",\n" * data.endswith(b",\n")
        self._file.write(data.removesuffix(self._held))
