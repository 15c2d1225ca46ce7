"""JSON that is one document: an array of records, or SQuAD's articles with their paragraphs."""

import codecs
import io
import json
import re
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, Any

from ibm1_spark.corpus.files.encoding import declared_encoding
from ibm1_spark.corpus.files.markup import decoded_start
from ibm1_spark.corpus.files.textfile import HEAD_LINES, MAX_LINE_BYTES
from ibm1_spark.corpus.formats.base import Original, Record, Sentences
from ibm1_spark.corpus.formats.documents import Document, with_gaps
from ibm1_spark.corpus.formats.jsonl import SpooledJson, is_record, jsonl_format
from ibm1_spark.errors import at_line
from ibm1_spark.language.token_list import TokenList

_NO_SPACE = re.compile(r"[^\s\ufeff]")
_DECODER = json.JSONDecoder(strict=False)
_MARKED_DOCUMENT = re.compile(
    r"""\s* (?: \[ \s* (?: \{ | \[ ) \s* " | \{ [ \r]* \n \s* "
              | \{ \s* (?: "version" \s* : [^,]*, \s* )? "data" \s* : \s* \[ \s* \{ )""",
    re.VERBOSE,
)


@dataclass
class JsonDocument(SpooledJson):
    """Any record may be left out, so each is written with a comma. The last of a list loses it."""

    name = "json"
    is_whole: bool = True
    kinds: tuple[str, ...] = ("json",)
    needs_joining = True

    @contextmanager
    def joining(self, file: IO[bytes]) -> Iterator[Callable[[bytes], None]]:
        held = b""

        def write(block: bytes) -> None:
            nonlocal held
            data = (held + block).replace(b",\n]", b"\n]")  # no string has a line feed in it
            held = b",\n" if data.endswith(b",\n") else b""
            file.write(data.removesuffix(held))

        yield write


def is_json_array(start: bytes) -> bool:
    """Tell an array of objects from a line whose first side only looks like one."""
    text = start.decode(declared_encoding(start) or "utf-8", "replace")
    return bool(re.match(r'[\s\ufeff]*\[\s*\{\s*"(?:[^"\\]|\\.)*"\s*:', text)) and not re.match(
        r".*\]\s*(\|\|\||\t)\s*\S", text
    )


def is_marked_json(start: bytes) -> bool:
    """Tell spaCy's list of records, an object that goes on in the next line, or SQuAD's object."""
    return bool(_MARKED_DOCUMENT.match(_text_of_start(start)))


def _text_of_start(start: bytes) -> str:
    return decoded_start(start.removeprefix(codecs.BOM_UTF8))


def json_records(document: Document) -> Iterator[Record]:
    """Yield the records, each of which is read as a line of JSON Lines is."""
    start = document.stream.peek(4096)[:4096]
    encoding = declared_encoding(start) or document.reading.encoding or "utf-8"
    document.format.original_encoding = encoding
    stream = io.TextIOWrapper(document.stream, encoding, newline="")
    is_array = _text_of_start(start).lstrip().startswith("[")
    items = with_gaps((_array_items if is_array else _squad_items)(document.name, stream))
    document.format.is_one_side = document.is_side
    return items if document.is_side else _with_sides(document, items)


def _with_sides(document: Document, items: Iterator[Record]) -> Iterator[Record]:
    reading = document.reading
    head = list(islice(items, HEAD_LINES))
    texts = [item.original.body for item in head if item.original]
    form = jsonl_format(document.name, texts, reading.wanted)
    document.format.sides = form.sides
    for number, item in enumerate(chain(head, items)):
        assert item.original
        out = Sentences(document.name, fields={} if reading.with_fields else None)
        form.parse([item.original.body], item.line, out)
        [record] = out.records()
        document.format.languages |= out.languages
        if not number:
            document.format.in_tokens = (
                isinstance(record.e, TokenList),
                isinstance(record.f, TokenList),
            )
        yield record._replace(original=item.original) if reading.for_rewriting else record


def _item(line: int, text: str) -> Record:
    return Record(line, original=Original(body=text, after=",\n"))


def _array_items(name: str, stream: io.TextIOWrapper) -> Iterator[Record | str]:
    """Yield the brackets and the items. The array is never held whole."""
    text, at, line = "", 0, 1

    def advance(to: int) -> str:
        """Move past that place and any white space, and return the next character."""
        nonlocal text, at, line
        while True:
            end = visible.start() if (visible := _NO_SPACE.search(text, to)) else len(text)
            line, at = line + text.count("\n", at, end), end
            if len(text) - at > MAX_LINE_BYTES or not (more := stream.read(2 * MAX_LINE_BYTES)):
                return text[at : at + 1]
            text = text[at:] + more
            at = 0
            to = 0

    yield "[\n"
    try:
        mark = advance(0)
        while mark != "]":
            advance(at + 1)
            end = _DECODER.raw_decode(text, at)[1]
            yield _item(line, text[at:end])
            if (mark := advance(end)) not in (",", "]"):
                raise ValueError
        if advance(at + 1):
            raise ValueError
    except UnicodeError:
        raise at_line(name, line, f"not {stream.encoding} from here on; give --encoding") from None
    except (ValueError, RecursionError):
        cause = "the JSON array is damaged or cut short here, or an object is over 1 MB"
        raise at_line(name, line, cause) from None
    yield "]\n"


def _squad_items(name: str, stream: io.TextIOWrapper) -> Iterator[Record | str]:
    """Yield the paragraphs and what stands round them. A paragraph's number stands for its line."""
    try:
        document = json.loads(stream.read().removeprefix("\ufeff"), strict=False)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise at_line(name, line, f"not {stream.encoding}; give --encoding") from None
    except json.JSONDecodeError as error:
        raise at_line(name, error.lineno, f"the JSON is damaged ({error.msg})") from None
    if not (lists := _paragraph_lists(document)):
        raise at_line(name, 1, "JSON that is neither a list of records nor in SQuAD's form")
    articles = [paragraphs.copy() for paragraphs in lists]
    stand_in = uuid.uuid4().hex
    for paragraphs in lists:
        paragraphs[:] = [stand_in]
    frames = json.dumps(document, ensure_ascii=False).split(f'"{stand_in}"')
    number = 0
    for frame, paragraphs in zip(frames, [*articles, []], strict=True):
        yield frame + "\n"
        for paragraph in paragraphs:
            number += 1
            yield _item(number, json.dumps(paragraph, ensure_ascii=False))


def _paragraph_lists(document: Any) -> Sequence[list[Any]]:
    articles = document.get("data") if isinstance(document, dict) else None
    if not isinstance(articles, list):
        return []
    lists: list[Any] = [x.get("paragraphs") if isinstance(x, dict) else None for x in articles]
    is_squad = all(isinstance(x, list) and all(map(is_record, x)) for x in lists)
    return lists if is_squad else []
