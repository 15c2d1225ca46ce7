"""Find what is no part of a page's running text: heads and feet, contents, and footnotes."""

import re
from collections import Counter, defaultdict

from ibm1_spark.commands.sentences.documents.pdf.lines import RAISED, PdfLine

Page = list[PdfLine]

_NUMBER = re.compile(r"\d+|\b[ivxlc]+\b")
_LEADER = re.compile(r"(?:[.·…] ?){4}\s*(?:\d+|[ivxlc]+)\Z")
_PAGE_NUMBER = re.compile(r"(?:\A|\s)(?:\d+|[ivxlc]+)\Z")
_LEAST_ENTRIES = 4  # with leaders, on a page of contents
_LEAST_REPEATS = 3
_SMALLER = 0.93
_APART = 1.6  # times its size, from the text
_FOOTNOTE = re.compile(rf"{RAISED}(\d+){RAISED}|(\d{{1,3}})[.)]?\s")


def without_running_heads(pages: list[Page]) -> list[Page]:
    """Drop the top and bottom rows that recur but for their numbers, and any in the same place."""
    rows = [(number, row) for number, page in enumerate(pages) for row in _outer_rows(page)]
    wordings = Counter(_wording(row) for _, row in rows)
    least = min(_LEAST_REPEATS, max(len(pages), 2))
    by_height = defaultdict(list)
    for number, row in rows:
        recurs = wordings[_wording(row)] >= least or _wording(row) == "#"
        by_height[round(row[0].bottom / 3)].append((number, row, recurs))
    dropped = defaultdict[int, set[PdfLine]](set)
    for alike in by_height.values():
        recurring = sum(recurs for _, _, recurs in alike)
        is_margin = recurring >= least and 2 * recurring > len(alike)
        for number, row, _ in alike:
            if is_margin or _wording(row) == "#":
                dropped[number].update(row)
    return [[x for x in page if x not in dropped[number]] for number, page in enumerate(pages)]


def _outer_rows(page: Page) -> list[Page]:
    """Return the top row and the bottom one, as far as they stand apart from the others."""
    rows = []
    for pick in (max, min) if page else ():
        edge = pick(line.bottom for line in page)
        row = [line for line in page if abs(line.bottom - edge) < line.size / 2]
        distances = [abs(line.bottom - edge) for line in page if line not in row]
        if row not in rows and min(distances, default=1e9) > _APART * row[0].size:
            rows.append(row)
    return rows


def _wording(row: Page) -> str:
    return _NUMBER.sub("#", " ".join(line.text for line in row)).strip("-– ")


def without_contents(page: Page) -> Page:
    """Drop the entries of a table of contents, which lead to a page's number."""
    has_leaders = {round(line.bottom) for line in page if _LEADER.search(line.text[-30:])}
    has_leaders |= {round(line.bottom) for line in page if line.text.endswith(". . . .")}
    if len(has_leaders) >= _LEAST_ENTRIES:
        has_leaders |= {round(x.bottom) for x in page if _PAGE_NUMBER.search(x.text[-8:])}
    return [line for line in page if round(line.bottom) not in has_leaders]


def parted_from_footnotes(page: Page, body_size: float) -> tuple[Page, Page, set[str]]:
    """Return the text, the notes at its foot, and their numbers."""
    marks = set(re.findall(rf"{RAISED}(\d+){RAISED}", " ".join(line.text for line in page)))
    start = len(page)
    for k in reversed(range(len(page))):
        if page[k].size > _SMALLER * body_size:
            break
        if number_of_note(page[k]) in marks:
            start = k
    numbers = {number_of_note(line) for line in page[start:]} & marks
    return page[:start], page[start:], numbers


def number_of_note(line: PdfLine) -> str:
    found = _FOOTNOTE.match(line.text)
    return found[1] or found[2] if found else ""
