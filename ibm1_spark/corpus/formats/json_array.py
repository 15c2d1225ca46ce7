"""A JSON array of objects, each of which is read as a line of JSON Lines is."""

import io
import json
import re
from collections.abc import Iterator
from itertools import chain, islice

from ibm1_spark.corpus.files.encoding import declared_encoding
from ibm1_spark.corpus.files.languages import Wanted
from ibm1_spark.corpus.files.textfile import HEAD_LINES, MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Sentences, TokenList
from ibm1_spark.corpus.formats.documents import Document, Record
from ibm1_spark.corpus.formats.jsonl import jsonl_format
from ibm1_spark.errors import at_line

_NO_SPACE = re.compile(r"[^\s\ufeff]")
_DECODER = json.JSONDecoder(strict=False)


def is_json_array(start: bytes) -> bool:
    text = start.decode(declared_encoding(start) or "utf-8", "replace")
    return bool(re.match(r'[\s\ufeff]*\[\s*\{\s*"(?:[^"\\]|\\.)*"\s*:', text)) and not re.match(
        r".*\]\s*(\|\|\||\t)\s*\S", text
    )


def json_records(document: Document) -> Iterator[Record]:
    objects = _objects(document)
    head = list(islice(objects, HEAD_LINES))
    form = jsonl_format(document.name, [text for _, text in head], Wanted.of(document.settings))
    document.format.sides = form.sides
    for number, (line, text) in enumerate(chain(head, objects)):
        out = Sentences(document.name, fields={} if document.settings.with_fields else None)
        form.parse([text], line, out)
        if not number:
            e, f = (isinstance(side[0], TokenList) for side in (out.e, out.f))
            document.format.in_tokens = e, f
        fields = (out.fields or {}).get(0)
        yield Record(line, out.e[0], out.f[0], fault=out.malformed.get(0, ""), fields=fields)


def _objects(document: Document) -> Iterator[tuple[int, str]]:
    """Each item's line and text. The array is never held whole."""
    start = document.stream.peek(4096)[:4096]
    encoding = declared_encoding(start) or document.settings.encoding or "utf-8"
    stream = io.TextIOWrapper(document.stream, encoding, newline="")
    text, at, line = "", 0, 1

    def advance(to: int) -> str:
        """Past that place and any white space. Returns the next character."""
        nonlocal text, at, line
        while True:
            end = found.start() if (found := _NO_SPACE.search(text, to)) else len(text)
            line, at = line + text.count("\n", at, end), end
            if len(text) - at > MAX_LINE_BYTES or not (more := stream.read(2 * MAX_LINE_BYTES)):
                return text[at : at + 1]
            text, at, to = text[at:] + more, 0, 0

    try:
        mark = advance(0)
        while mark != "]":
            advance(at + 1)
            end = _DECODER.raw_decode(text, at)[1]
            yield line, text[at:end]
            if (mark := advance(end)) not in (",", "]"):
                raise ValueError
        if advance(at + 1):
            raise ValueError
    except UnicodeError:
        raise at_line(
            document.name, line, f"not {encoding} from here on; give --encoding"
        ) from None
    except (ValueError, RecursionError):
        cause = "the JSON array is damaged or cut short here, or an object is over 1 MB"
        raise at_line(document.name, line, cause) from None
