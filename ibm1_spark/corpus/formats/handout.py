"""Three lines a pair: e, f and a blank line.

If every third line of the whole file is blank, position alone decides what a line is, and either
sentence may be empty. Otherwise the file has extra blank lines: two sentences in a row are a pair,
and a lone sentence is a pair with an empty side if it has a spare blank line beside it.
"""

from dataclasses import dataclass
from itertools import groupby, islice, takewhile

from ibm1_spark.corpus.files.textfile import TextFile
from ibm1_spark.corpus.formats.base import Format, Sentences, line_ends

_LONGEST_SEARCH = 3000  # lines


@dataclass
class Handout(Format):
    name = "handout"
    regular: bool = False
    last_line: int | None = None  # that has text; the blank lines after it are no pairs

    def fitted_to(self, file: TextFile) -> Format:
        with file.open() as lines:
            regular = all(line == b"\n" or is_blank(line) for line in islice(lines, 2, None, 3))
        end = file.source.read(max(file.size - _LONGEST_SEARCH, 0), file.size)
        tail = end.removesuffix(b"\n").split(b"\n")
        return Handout(regular, file.lines - len(list(takewhile(is_blank, reversed(tail[1:])))))

    def cut(self, data: bytes) -> int:
        """Cut before a complete pair, where both readings agree and no blank line is in doubt."""
        starts = [0, *line_ends(data).tolist()]
        for k in range(len(starts) - 3, max(len(starts) - _LONGEST_SEARCH, 0), -1):
            before, e, f = (is_blank(data[starts[i] : starts[i + 1]]) for i in (k - 1, k, k + 1))
            if before and not e and not f:
                return starts[k]
        # So long a stretch without a pair has nothing to keep together.
        return starts[(len(starts) - 1) // 3 * 3] if len(starts) > _LONGEST_SEARCH else 0

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        if self.regular:
            if self.last_line is not None:
                lines = lines[: max(-(-(self.last_line - first_line + 1) // 3) * 3, 0)]
            out.e += lines[0::3]
            out.f += [*lines, ""][1::3][: len(out.e)]
            out.lines += range(first_line, first_line + len(lines), 3)
            if len(lines) % 3 == 1 and lines[-1].strip():
                out.malformed[len(out.e) - 1] = "the last sentence has no translation"
                out.e[-1] = ""
        else:
            _parse_runs(lines, first_line, out)


def is_blank(line: bytes) -> bool:
    return not line.decode(errors="replace").replace("\ufeff", "").strip()


def _parse_runs(lines: list[str], first_line: int, out: Sentences) -> None:
    runs = [(text, len(list(run))) for text, run in groupby(bool(line.strip()) for line in lines)]
    k = spare_before = 0
    owed = 0  # blank lines that belong to the pair before
    for index, (is_text, length) in enumerate(runs):
        line = first_line + k
        if not is_text:
            spare_before = length - owed
        else:
            blanks_after = runs[index + 1][1] if index + 1 < len(runs) else 0
            owed = 1
            if length == 2:
                out.add(line, lines[k], lines[k + 1])
            elif length > 2:
                out.add_malformed(line, f"{length} lines in a row; a pair is two, then a blank")
                for extra in range(2, length, 2):
                    out.add_malformed(line + extra, "no blank line before this pair")
            elif blanks_after >= 2:
                out.add(line, e=lines[k])
                owed = 2
            elif spare_before >= 1:
                out.add(line - 1, f=lines[k])
            else:
                out.add_malformed(
                    line, "a sentence stands alone; a pair is two lines, then a blank"
                )
        k += length


def looks_like_handout(head: list[str]) -> bool:
    runs = [len(list(run)) for text, run in groupby(bool(line.strip()) for line in head) if text]
    return 2 * runs.count(2) >= len(runs) or (2 in runs and not "".join(head[2::3]).strip())
