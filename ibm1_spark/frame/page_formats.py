"""Describe a format to a page, which saves files in it without knowing its rules.

A job runs its own writer on `hole`s in the place of text. What comes out is a piece, whose holes
`scripts/saving.js` fills with escaped text.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ibm1_spark.corpus.formats.cells import FORMULA, QUOTE
from ibm1_spark.corpus.writers import NOT_IN_XML

Escape = tuple[str, str]  # a pattern, and its replacement as JavaScript writes one

# Unicode sets these characters aside for a program's own use.
_HOLE = re.compile("\ufdd0(\\w+)\ufdd1")
# A browser's \s and \d are not quite Python's.
_SPACES = "".join(f"\\u{code:04x}" for code in range(0x3001) if chr(code).isspace())
_FOR_BROWSERS = {r"\s": f"[{_SPACES}]", r"\d": r"\p{Nd}", r"\Z": "$"}

CERTAIN = "1.0"  # the confidence of what a reviewer has accepted
FOR_EXCEL = "\ufeff"  # at the start of a CSV file, by which it knows UTF-8

FOR_XML: list[Escape] = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), (NOT_IN_XML.pattern, " ")]
NO_FORMULA: list[Escape] = [(f"^(?={FORMULA.pattern})", "'")]
# What `as_cell` does.
AS_CELL: list[Escape] = [
    (r"\s+", " "),
    (r"^ | \Z", ""),
    (f"^(?={FORMULA.pattern}|{QUOTE.pattern})", "'"),
]
FOR_CSV: list[Escape] = [('"', '""'), (r'^(?=[^]*[,"\r\n])[^]*', '"$&"')]


def hole(name: str) -> str:
    return f"\ufdd0{name}\ufdd1"


def as_piece(written: str) -> list[str]:
    """Cut what a writer has written into text and the names of holes, in turn."""
    return _HOLE.split(written)


def page_format(
    suffix: str, escapes: Sequence[Escape], pieces: Mapping[str, str]
) -> dict[str, Any]:
    """Describe a format. The pieces `start` and `end` stand round a file's records."""
    return {
        "suffix": suffix,
        "escapes": [(_for_browsers(pattern), replacement) for pattern, replacement in escapes],
        "pieces": {name: as_piece(x) for name, x in {"start": "", "end": "", **pieces}.items()},
    }


def _for_browsers(pattern: str) -> str:
    return re.sub(r"\\.", lambda escape: _FOR_BROWSERS.get(escape[0], escape[0]), pattern)
