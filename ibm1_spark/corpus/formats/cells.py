"""Keep a spreadsheet from taking text for a formula, in a way that a reader can undo.

Such a cell gets an apostrophe in front. So does one that looks as if it had got one.
"""

import re

FORMULA = re.compile(r"""(?!-\d+(\.\d+)?\Z)'*\s*[-=+@]""")  # a negative number is none
QUOTE = re.compile("'*\"")


def protected(cell: str, is_quoted: bool = True) -> str:
    """Protect a cell. In a file that has no quoting, a quote at its start is a danger too."""
    return f"'{cell}" if _needs_apostrophe(cell, is_quoted) else cell


def unprotected(cell: str, is_quoted: bool = True) -> str:
    return cell[1:] if cell[:1] == "'" and _needs_apostrophe(cell[1:], is_quoted) else cell


def _needs_apostrophe(cell: str, is_quoted: bool) -> bool:
    return bool(FORMULA.match(cell) or (not is_quoted and QUOTE.match(cell)))
