"""`e ||| f` as fast_align reads it: a TAB stands for the bars, and only the first ones separate."""

from ibm1_spark.corpus.formats.bars import Bars
from ibm1_spark.corpus.formats.base import Format, Sentences


class FastAlign(Format):
    name = "bars"

    def parse(self, lines: list[str], first_line: int, out: Sentences) -> None:
        for number, line in enumerate(lines, first_line):
            line = line if line.endswith(" \r") else line.removesuffix("\r")  # alone, it is a token
            e, bars, f = f" {line} ".replace("\t", " ||| ").partition(" ||| ")
            if bars:
                out.add(number, e, f)
            else:  # which fast_align refuses, but a|||b can mean only one thing
                Bars().parse([line], number, out)
