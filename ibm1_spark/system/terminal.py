"""Show users' text on a terminal."""

import re
from collections.abc import Sequence


def printable(text: str) -> str:
    """Replace the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", "\ufffd", text)


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    """Line up rows in columns, also with wide characters. A short row's last cell runs on."""
    from rich.cells import cell_len

    full = [row for row in rows if len(row) == len(rows[0])]
    widths = [max(cell_len(row[k]) for row in full) for k in range(len(rows[0]))]
    widths[0] = max(cell_len(row[0]) for row in rows)
    lines = []
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)]
        cells = (gaps[k] + cell if k in right else cell + gaps[k] for k, cell in enumerate(row))
        lines.append("  ".join(cells).rstrip())
    return lines
