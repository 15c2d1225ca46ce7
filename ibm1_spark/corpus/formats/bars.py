"""`e ||| f`, one pair a line."""

from ibm1_spark.corpus.formats.base import Format, Sentences


class Bars(Format):
    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for number, line in enumerate(lines, first_line):
            sides = line.split("|||")
            if len(sides) == 2:
                out.add(number, sides[0], sides[1])
            elif len(sides) > 2:
                out.add_malformed(
                    number, f"{len(sides) - 1} '|||' separators, where a pair has one"
                )
            elif line.strip():
                out.add_malformed(number, "no '|||' between the two sides")
            else:
                out.add(number)
