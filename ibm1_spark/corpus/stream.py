"""Pairs from standard input as they arrive, so that a caller can wait for each answer."""

import logging
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ibm1_spark.corpus.files import encoding as encodings
from ibm1_spark.corpus.files.sources import is_packed
from ibm1_spark.corpus.files.textfile import (
    BUFFER_BYTES,
    GUESSED,
    HEAD_LINES,
    LONG_LINE,
    MAX_LINE_BYTES,
    split_lines,
    transcoded,
    whole_lines,
)
from ibm1_spark.corpus.formats import choose_format, document_kind, trimming_for
from ibm1_spark.corpus.formats.base import Format, Sentences
from ibm1_spark.corpus.formats.handout import Handout, is_blank
from ibm1_spark.corpus.formats.trimming import Trimming
from ibm1_spark.errors import InputError
from ibm1_spark.options.reading import Reading

log = logging.getLogger(__name__)

_NAME = "standard input"


def can_stream(reading: Reading) -> bool:
    """Tell whether standard input is plain text with both sides, and no archive or document.

    This waits for input.
    """
    if reading.foreign:
        return False
    stdin: Any = sys.stdin.buffer
    start = stdin.peek(4096)[:4096]
    text = encodings.declared_encoding(start) or not encodings.is_binary(start)
    whole = is_packed(start) or document_kind("", start, reading)
    return bool(text) and not whole and (b"\n" in start or b"\r" not in start)


def arriving_sentences(stream: Any, reading: Reading) -> Iterator[Sentences]:
    """Yield whatever whole pairs have come so far. The format is told from the first of them."""
    form: Format | None = None
    pending = b""
    line = 1
    trimming = Trimming()
    for data in chain(_utf8_lines(stream, reading), [b""]):
        pending += data
        if form is None:
            head = split_lines(pending)[0][:HEAD_LINES]
            sentences = [text for text in head if text.strip()]
            if not sentences and not reading.input_format:
                if data:
                    yield _parsed(choose_format(_NAME, "", [""], reading), pending, line)
                pending, line = b"", line + pending.count(b"\n")
                continue
            form = _format_or_none(head, reading, more=bool(data) and len(sentences) == 1)
            if form is None:
                continue
            if choices := form.choices():
                log.info("%s: %s", _NAME, "; ".join(choices))
            trimming = trimming_for(_NAME, form, head, reading)
            pending, line = pending.split(b"\n", form.preamble)[-1], line + form.preamble
        cut = _complete(form, pending) if data else len(pending)
        if cut:
            yield trimming.apply(_parsed(form, pending[:cut], line))
            pending, line = pending[cut:], line + pending.count(b"\n", 0, cut)


def _format_or_none(head: list[str], reading: Reading, more: bool) -> Format | None:
    """Choose the format, or return None if there is only one line so far, which may start a handout
    pair.
    """
    try:
        return choose_format(_NAME, "", head or [""], reading)
    except InputError:
        if more and "{" not in head[-1] and "\t" not in head[-1]:
            return None
        raise


def _complete(form: Format, data: bytes) -> int:
    """Return how much of the data is whole pairs. A handout pair is whole at its blank line."""
    if isinstance(form, Handout):
        last = data.split(b"\n")[-4:-1]
        if list(map(is_blank, last)) == [False, False, True] or len(data) > 4 * MAX_LINE_BYTES:
            return len(data)
    return form.cut(data)


def _parsed(form: Format, data: bytes, first_line: int) -> Sentences:
    out = Sentences(_NAME)
    lines, damaged = split_lines(data)
    out.damaged = [(_NAME, first_line + k) for k in damaged]
    if isinstance(form, Handout):  # regular until a line shows otherwise
        in_step = first_line % 3 == 1 and not "".join(lines[2::3]).strip()
        form.regular = in_step and (form.regular or first_line == 1)
        form.last_line = max((k for k, x in enumerate(lines, first_line) if x.strip()), default=0)
    form.parse(lines, first_line, out)
    out.mark_long_lines(data, first_line)
    return out


def _utf8_lines(stream: Any, reading: Reading) -> Iterator[bytes]:
    given = encodings.named_encoding(reading.encoding) if reading.encoding else None
    known = encodings.declared_encoding(stream.peek(4096)[:4096]) or given
    buffers: Iterable[bytes] = iter(lambda: stream.read1(BUFFER_BYTES), b"")
    if known and known != "utf-8":
        log.info("%s: read as %s", _NAME, known)
        buffers = transcoded(_NAME, buffers, known)
    evidence = encodings.EncodingEvidence()
    detected = "utf-8"
    for data, count in whole_lines(_NAME, buffers, reading.skips_malformed):
        if not known and detected == "utf-8":  # the first lines that are not ASCII decide
            evidence.add(data, count)
            if (detected := evidence.verdict(_NAME)) != "utf-8":
                log.warning(GUESSED, _NAME, detected)
        yield (
            data
            if detected == "utf-8" or data is LONG_LINE
            else b"".join(transcoded(_NAME, [data], detected))
        )
