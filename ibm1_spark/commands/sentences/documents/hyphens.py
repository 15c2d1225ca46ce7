"""Join the lines of a paragraph. The document's own words say which hyphens at their ends stay."""

from collections import Counter
from collections.abc import Iterable, Sequence

import regex

_WORD = regex.compile(r"\w+(?:-\w+)*")
_BROKEN = regex.compile(r"(?r)(\w{1,60}(?:-\w{1,60}){0,3})([-\xad‐])")
_FIRST_WORD = regex.compile(r"\w+")
# As in "Ein- und Ausgang" or "pre- and post-war", where the hyphen stands for the rest of a word.
_CONJUNCTIONS = frozenset(["and", "und", "oder", "bzw", "sowie", "och", "eller"])
_SHORTEST_OWN_WORD = 3


class Hyphens:
    def __init__(self, lines: Iterable[str]) -> None:
        """Count a document's words, but not the halves of those that are broken."""
        self._words = Counter[str]()
        goes_on = False
        for line in lines:
            words = _WORD.findall(line.lower())[goes_on:]
            goes_on = bool(_BROKEN.match(line))
            self._words.update(words[:-1] if goes_on else words)

    def joined(self, lines: Sequence[str]) -> str:
        """Join lines with line feeds, except within a word."""
        pieces = []
        for line, following in zip(lines, [*lines[1:], ""], strict=True):
            broken, rest = _BROKEN.match(line), _FIRST_WORD.match(following)
            if not (broken and rest) or self._stands_for_a_word(broken[1], rest[0]):
                pieces.append(f"{line}\n")
            elif broken[2] != "\xad" and self._is_compound(broken[1], rest[0]):
                pieces.append(line)
            else:
                pieces.append(line[:-1])
        return "".join(pieces)

    def _stands_for_a_word(self, first: str, second: str) -> bool:
        return second in _CONJUNCTIONS and not self._words[(first + second).lower()]

    def _is_compound(self, first: str, second: str) -> bool:
        words = self._words
        whole, hyphenated = words[(first + second).lower()], words[f"{first}-{second}".lower()]
        if whole or hyphenated:
            return hyphenated > whole
        is_capitals = first.isupper() and second.isupper()
        if not (first[-1].isalpha() and second[0].isalpha()) or "-" in first:
            return True
        if not is_capitals and (second[0].isupper() or (first.isupper() and len(first) > 1)):
            return True
        halves = first.lower(), second.lower()
        return all(words[half] and len(half) > _SHORTEST_OWN_WORD for half in halves)
