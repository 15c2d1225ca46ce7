"""`e ||| f`, one pair a line."""

from ibm1_spark.corpus.formats.base import Format, Sentences, with_sentence


class Bars(Format):
    name = "bars"
    padding = " "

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

    def with_side(self, text: str, side: int, old: str, new: str) -> str:
        sides = text.split("|||")
        sides[side] = with_sentence(sides[side], old, new)
        return "|||".join(sides)
