"""Decide from a table's first rows how it is quoted, which columns it has, and its header."""

import re
from collections import Counter
from typing import NamedTuple

from ibm1_spark.corpus.files.textfile import HEAD_LINES
from ibm1_spark.corpus.formats.delimited import QUOTED, Delimited, width_of
from ibm1_spark.corpus.formats.headers import is_column_name, is_header
from ibm1_spark.corpus.formats.language_columns import is_language_column
from ibm1_spark.corpus.formats.trimming import are_labels
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.language.names import find_side, matched, refuse_titles
from ibm1_spark.options.reading import Reading

_NUMBER = re.compile(r"[-+]?(\d[\d,.]*|\.\d+)([eE][-+]?\d+)?%?|-?inf|nan|n/a", re.IGNORECASE)


class _Top(NamedTuple):
    """The first rows of a table, of which the very first may be a header."""

    line: int  # of that row, from 1
    labels: list[str]  # its cells
    body: list[list[str]]  # the other rows
    below: list[list[str]]  # for each column, its cells in the body that are not empty


def _readable_rows(layout: Delimited, head: list[str]) -> list[tuple[int, list[str]]]:
    rows = layout.rows(head)
    return [(k, cells) for k, cells in rows if not isinstance(cells, str) and width_of(cells)]


def _tsv_layout(head: list[str], reading: Reading) -> Delimited:
    if not reading.repairs("quotes") or not any('"' in line for line in head):
        return Delimited("\t", False, watchful=reading.repairs("quotes"))
    return Delimited("\t", _is_quoted_tsv(head))


def _is_quoted_tsv(head: list[str]) -> bool:
    """Tell whether all quotes are where a CSV writer puts them, and some had a reason to be."""
    text = "\n".join(line.rstrip("\r") for line in head)
    cells = re.findall(r'(?:^|(?<=\t))(?:"(?:[^"]|"")*+"(?=\t|$)|[^\t\n]+)', text, re.MULTILINE)
    if len(head) >= HEAD_LINES and cells[-1].startswith('"'):  # it may go on in the next line
        cells.pop()
    quoted = [cell for cell in cells if '"' in cell]
    if not all(map(QUOTED.fullmatch, quoted)):
        return False
    if any("\t" in cell and "\n" in cell for cell in quoted):  # two bare quotes, rows apart
        return False
    rows = _readable_rows(Delimited("\t", True), head)
    widths = {len(row) for _, row in rows if len(row) > 1}
    return len(widths) == 1 and _had_reason_to_quote(cells, quoted)


def _had_reason_to_quote(cells: list[str], quoted: list[str]) -> bool:
    if any('""' in cell[1:-1] or "\n" in cell or "\t" in cell for cell in quoted):
        return True
    words = [cell for cell in cells if not _NUMBER.fullmatch(cell.strip())]
    as_excel = len(quoted) > 2 and all(("," in cell) == ('"' in cell) for cell in words)
    quotes_all_text = len(quoted) == len(words)
    return as_excel or quotes_all_text


def _csv_layout(head: list[str]) -> Delimited:
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', head[0]):
        return Delimited(declared[1], True, preamble=1)

    def steadiness(layout: Delimited) -> int:
        widths = Counter(len(cells) for _, cells in _readable_rows(layout, head) if len(cells) > 1)
        return max(widths.values(), default=0)

    # On a tie the rarer character wins: prose has commas.
    return max((Delimited(mark, True) for mark in "\t|;,"), key=steadiness)


def has_csv_header(head: list[str]) -> bool:
    rows = _readable_rows(_csv_layout(head), head[:6])
    return any(sum(map(is_column_name, cells)) >= 2 for _, cells in rows)


def dialect_of(head: list[str], kind: str, reading: Reading) -> Delimited:
    """Tell a table's delimiter, and how it is quoted. `kind` is csv, tsv or bars."""
    if kind == "tsv":
        return _tsv_layout(head, reading)
    if kind == "bars":
        return Delimited("|||", False)
    layout = _csv_layout(head)
    layout.has_apostrophes = reading.repairs("apostrophes") and not reading.for_rewriting
    return layout


def delimited_format(name: str, head: list[str], kind: str, reading: Reading) -> Delimited:
    """Tell a table's dialect, its columns and its header."""
    layout = dialect_of(head, kind if kind in ("tsv", "csv") else "bars", reading)
    rows = [(k, cells) for k, cells in _readable_rows(layout, head) if k >= layout.preamble]
    titles = next((k for k, (_, cells) in enumerate(rows) if _filled(cells) > 1), 0)
    rows = rows[titles:]
    if not rows:
        return layout
    [(usual_width, _)] = Counter(width_of(cells) for _, cells in rows).most_common(1)
    layout.width = max(2, usual_width)
    top = _top_of(rows, layout.width)

    is_named = _choose_columns(name, layout, top, reading)
    if reading.columns:
        layout.width = max(layout.width, *(len(cells) for _, cells in rows))
    else:
        layout.advice = "; if the others are notes, give --columns"
    if is_named or _has_header(name, layout, top, reading):
        layout.preamble = top.line + "".join(rows[0][1]).count("\n")
        _take_header(layout, top, reading)
    others = set(range(len(top.labels))) - {layout.e_column, layout.f_column}
    layout.language_columns = tuple(
        k for k in sorted(others) if is_language_column(layout.label(k), top.below[k])
    )
    return layout


def _top_of(rows: list[tuple[int, list[str]]], width: int) -> _Top:
    index, first = rows[0]
    labels = [cell.strip().strip('"') for cell in first]
    labels += [""] * (width - len(labels))
    body = [cells for _, cells in rows[1:]]
    below = [
        [cells[k].strip() for cells in body if k < len(cells) and cells[k].strip()]
        for k in range(len(labels))
    ]
    return _Top(index + 1, labels, body, below)


def _choose_columns(name: str, layout: Delimited, top: _Top, reading: Reading) -> bool:
    """Set the columns of e and f. Tell whether they were found by their names in the first row."""
    if columns := reading.column_names:
        layout.e_column, layout.f_column = (_column(name, x, top.labels, layout) for x in columns)
        return not all(map(str.isdecimal, columns))
    if reading.saved_sides and reading.header != "no":
        both = zip(top.labels, top.below, strict=True)
        texts = [label for label, cells in both if not are_labels(cells)]
        e, f = (find_side(side, texts) for side in reading.saved_sides)
        if e and f and e != f:
            layout.e_column, layout.f_column = top.labels.index(e), top.labels.index(f)
            cells_of = {label: top.below[top.labels.index(label)] for label in texts}
            refuse_titles(name, (e, f), reading.saved_sides, cells_of)
            return True
    if used := _text_columns(name, top, layout.width, reading):
        layout.e_column, layout.f_column = used
    return False


def _has_header(name: str, layout: Delimited, top: _Top, reading: Reading) -> bool:
    if reading.header:
        return reading.header == "yes"
    if any(name in top.labels and not name.isdecimal() for name in reading.by):
        return True
    if any(map(_is_word_over_numbers, top.labels, top.below)):
        return True
    if any(map(_is_name_over_languages, top.labels, top.below)):
        return True
    chosen = top.labels[layout.e_column], top.labels[layout.f_column]
    return is_header(name, top.line, chosen, top.body)


def _is_word_over_numbers(label: str, cells: list[str]) -> bool:
    is_word = bool(label) and not (re.search(r"\d", label) or _NUMBER.fullmatch(label))
    return is_word and len(cells) > 2 and _are_numbers(cells)


def _is_name_over_languages(label: str, cells: list[str]) -> bool:
    return label.lower() in ("lang", "language") and is_language_column("", cells)


def _take_header(layout: Delimited, top: _Top, reading: Reading) -> None:
    """Name the sides by the first row, and put them in the order of a model's own."""
    e, f = top.labels[layout.e_column], top.labels[layout.f_column]
    if not reading.columns and matched(reading.saved_sides, [e, f]) == (f, e):
        layout.e_column, layout.f_column = layout.f_column, layout.e_column
        e, f = f, e
    layout.header_line = top.line
    layout.labels = tuple(top.labels)
    layout.sides = (e, f) if e and f else None


def _are_numbers(cells: list[str]) -> bool:
    return all(map(_NUMBER.fullmatch, cells))


def _with_sentences(cells: dict[int, list[str]], labels: list[str]) -> list[int]:
    """Return the columns that hold no numbers or labels, and if those are many, no other facts."""
    text = [k for k, column in cells.items() if not (_are_numbers(column) or are_labels(column))]
    if len(text) <= 2:
        return text
    # `sentences` writes such a document, and properties that are the same in every row.
    facts = {k for k in text if len(set(cells[k])) == 1 < len(cells[k]) or labels[k] == "document"}
    return [k for k in text if k not in facts and not is_language_column("", cells[k])]


def _text_columns(name: str, top: _Top, width: int, reading: Reading) -> list[int] | None:
    """Return the two columns that have text, if there are two."""
    labels = top.labels[:width]
    used = [k for k, label in enumerate(labels) if label or top.below[k]]
    used = [k for k in used if {labels[k], str(k + 1)}.isdisjoint(reading.by)]
    cells = {k: top.below[k] or [labels[k]] for k in used}
    text = _with_sentences(cells, labels)
    if reading.repairs("numbers") and len(text) < len(used):
        if len(text) == 2:
            return text
        has_sentences = any(len(top.below[k]) > 1 and " " in "".join(cells[k]) for k in text)
        if len(used) == 2 and has_sentences:
            cause = "one column has text, and one keys; give the other side's file as --foreign"
            raise at_line(name, top.line, f"{cause}, or --columns 1,2 if these are the pairs")
    if len(used) > 2:
        shown = ", ".join(repr(label[:20]) for label in labels[:8])
        cause = f"{len(used)} columns ({shown}); choose two with --columns E,F"
        raise at_line(name, top.line, cause)
    return used if len(used) == 2 else None


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _column(name: str, wanted: str, labels: list[str], layout: Delimited) -> int:
    folded = [label.casefold() for label in labels]
    if wanted.isdecimal() and 1 <= int(wanted) <= max(layout.width, len(labels)):
        return int(wanted) - 1
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    if same := not wanted.isdecimal() and find_side(wanted, labels):
        return labels.index(same)
    shown = ", ".join(repr(label[:20]) for label in labels)
    raise InputError(f"{name}: --columns names {wanted!r}, but the first row is {shown}")
