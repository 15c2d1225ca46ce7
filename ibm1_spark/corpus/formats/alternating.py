"""e and f on alternate lines, with no blank lines between pairs."""

from ibm1_spark.corpus.formats.base import Format, Sentences, line_ends


class Alternating(Format):
    name = "alternating"

    def cut(self, data: bytes) -> int:
        ends = line_ends(data)[1::2]
        return int(ends[-1]) if len(ends) else 0

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for k in range(0, len(lines) - 1, 2):
            out.add(first_line + k, lines[k], lines[k + 1])
        if len(lines) % 2 and lines[-1].strip():
            out.add_malformed(first_line + len(lines) - 1, "the last sentence has no translation")
