"""Give a placeholder that stands for a word the spaces that a word needs."""

import unicodedata
from collections.abc import Collection

import regex

from ibm1_spark.commands.project.insertions import Insertion, in_source
from ibm1_spark.commands.project.placeholders.reading import PlaceholderReading
from ibm1_spark.language.placeholders import WORD_KINDS

_WORD = "x"  # stands for a neighbour that is itself such a placeholder
_NEEDS_NO_SPACE = regex.compile(
    r"[\s\p{Han}\p{Line_Break=SA}\p{Tibetan}\u3000-\u30ff\uff00-\uff9f]|\Z"
)  # white space, a script that has none, or the text's end
_OPENS = regex.compile(r"[\p{Ps}¿¡'’]")
_CLOSES = regex.compile(r"[\p{Pe}\p{Terminal_Punctuation}…]")


def with_spaces(
    reading: PlaceholderReading, translation: str, tags: list[Insertion]
) -> list[Insertion]:
    """Add the spaces to the tags' markup, outside any pair of tags that holds just that word."""
    tagged = reading.tagged
    words = {k for k, x in enumerate(tagged.placeholders) if x and x.kind in WORD_KINDS}
    if not words:
        return tags
    source_tags = in_source(tagged)
    source = _as_words(tagged.marked.text, [anchor.source for anchor in reading.anchors])
    target = _as_words(translation, [anchor.target for anchor in reading.anchors])
    beside = {
        tag.span: _neighbours(source, source_tags, n, words)
        for n, tag in enumerate(source_tags)
        if tag.span in words
    }
    spaced = list(tags)
    for n, tag in enumerate(tags):
        if tag.span not in words:
            continue
        left, right = _neighbours(target, tags, n, words)
        if _is_parted(left, beside[tag.span][0], _OPENS):
            first = _outermost_opening(reading, tags, n)
            spaced[first] = spaced[first]._replace(markup=" " + spaced[first].markup)
        is_last = not any(x.at == tag.at and x.span in words for x in tags[n + 1 :])
        if is_last and _is_parted(right, beside[tag.span][1], _CLOSES):
            last = _outermost_closing(tags, n)
            spaced[last] = spaced[last]._replace(markup=spaced[last].markup + " ")
    return spaced


def _outermost_opening(reading: PlaceholderReading, tags: list[Insertion], n: int) -> int:
    """Go back from a tag over those that open a pair at the same place."""
    while n and tags[n - 1].at == tags[n].at and _opens_pair(reading, tags[n - 1]):
        n -= 1
    return n


def _outermost_closing(tags: list[Insertion], n: int) -> int:
    """Go on from a tag over those that close a pair at the same place."""
    while n + 1 < len(tags) and tags[n + 1].at == tags[n].at and tags[n + 1].closes:
        n += 1
    return n


def _as_words(text: str, anchored: list[range | None]) -> str:
    """Put letters at the edges of the kept placeholders that stand for words."""
    characters = list(text)
    for part in filter(None, anchored):
        if text[part.start] in "%{$#":
            characters[part.start] = characters[part.stop - 1] = _WORD
    return "".join(characters)


def _opens_pair(reading: PlaceholderReading, tag: Insertion) -> bool:
    return not tag.closes and bool(reading.tagged.closings[tag.span])


def _neighbours(
    text: str, tags: list[Insertion], n: int, words: Collection[int]
) -> tuple[str, str]:
    """Return the characters before and after a tag, which are empty at the text's ends."""
    at = tags[n].at
    has_word = [any(x.at == at and x.span in words for x in xs) for xs in (tags[:n], tags[n + 1 :])]
    left = _WORD if has_word[0] else text[:at][-1:]
    return left, _WORD if has_word[1] else text[at : at + 1]


def _is_parted(neighbour: str, in_source: str, clings: regex.Pattern[str]) -> bool:
    """Tell whether a space is wanted between a placeholder and one of its neighbours."""
    if _NEEDS_NO_SPACE.match(neighbour):
        return False
    if _is_letter(neighbour):  # unless the source joins the same letter to it, as in %dpx
        return neighbour.casefold() != in_source.casefold()
    return in_source.isspace() and not clings.match(neighbour)


def _is_letter(character: str) -> bool:
    return bool(character) and unicodedata.category(character)[0] in "LMN"
