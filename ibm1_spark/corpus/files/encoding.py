"""Tell a text file's encoding from its bytes, or say that it cannot be told."""

import codecs
from dataclasses import dataclass, field

from ibm1_spark.errors import InputError, at_line

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_CONTROL_BYTES = bytes([*range(9), *range(14, 26), 27])
_SAMPLE_BYTES = 200_000

_LEAST_CONFIDENCE = 0.05  # chardet has less only for a word or two, and is then often wrong


def declared_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or UTF-16's pattern of zero bytes, gives away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 20 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def named_encoding(name: str) -> str:
    try:
        b"".decode(name)
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding: unknown text encoding {name!r}") from None
    return codecs.lookup(name).name.removesuffix("-sig")


def is_binary(head: bytes) -> bool:
    controls = len(head) - len(head.translate(None, _CONTROL_BYTES))
    return controls > len(head) / 50 and (controls > 2 or b"\0" in head)


@dataclass
class EncodingEvidence:
    """The evidence of how well a file holds up as UTF-8."""

    lines: int = 0
    valid: int = 0  # roughly, the lines with multi-byte characters and no fault
    invalid: int = 0
    first_invalid: int = 0
    sample: bytearray = field(default_factory=bytearray)  # of invalid lines

    def add(self, whole_lines: bytes, count: int) -> None:
        try:
            self.valid += min(len(whole_lines) - len(whole_lines.decode()), count)
        except UnicodeDecodeError:
            for number, line in enumerate(whole_lines.split(b"\n"), self.lines + 1):
                self._add_line(number, line)
        self.lines += count

    def _add_line(self, number: int, line: bytes) -> None:
        try:
            self.valid += len(line.decode()) < len(line)
        except UnicodeDecodeError:
            self.invalid += 1
            self.first_invalid = self.first_invalid or number
            if len(self.sample) < _SAMPLE_BYTES:
                self.sample += line + b"\n"

    @property
    def is_plainly_utf8(self) -> bool:
        return self.invalid <= (self.valid + 3) // 5

    def verdict(self, name: str) -> str:
        """Name the file's encoding, which is "utf-8" also if a few lines are damaged."""
        if self.is_plainly_utf8:
            return "utf-8"
        is_mixed = self.valid > self.invalid / 10
        if not is_mixed and (encoding := _detected(bytes(self.sample))):
            return encoding
        if self.invalid <= self.lines / 100:
            return "utf-8"
        cause = "not UTF-8, and the encoding cannot be told; give --encoding"
        if is_mixed:
            cause += " (other lines are UTF-8; --encoding utf-8 replaces the bad bytes)"
        raise at_line(name, self.first_invalid, cause)


def _detected(sample: bytes) -> str | None:
    from chardet import EncodingEra, detect

    in_use = EncodingEra.MODERN_WEB | EncodingEra.LEGACY_ISO | EncodingEra.LEGACY_MAC
    guess = detect(
        sample,
        encoding_era=in_use,
        prefer_superset=True,
        compat_names=False,
        no_match_encoding=None,
    )
    return guess["encoding"] if guess["confidence"] >= _LEAST_CONFIDENCE else None


def with_byte_order(encoding: str, start: bytes) -> str:
    """Name the byte order of UTF-16 or UTF-32. Its mark is then a character like any other."""
    if encoding not in ("utf-16", "utf-32"):
        return encoding
    return encoding + ("-le" if start.startswith(codecs.BOM_UTF16_LE) else "-be")
