"""A passage is a stretch of text that no sentence leaves, such as a paragraph."""

from typing import NamedTuple

# What follows a sentence: another one of its passage, or the end of a passage of some kind.
NO_EDGE, PARAGRAPH, HEADING, CELL = range(EDGES := 4)


class Passage(NamedTuple):
    text: str
    kind: int = PARAGRAPH
    is_code: bool = False  # and so it is not cut into sentences
