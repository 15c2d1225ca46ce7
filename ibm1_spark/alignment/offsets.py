"""Where tokens stand in the text that they came from."""

import unicodedata
from itertools import accumulate

Span = tuple[int, int]


def _letters(text: str) -> list[str]:
    """List the letters that normalization can neither change nor reorder."""
    return [c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)]


def offsets_of(tokens: list[str], text: str) -> list[Span]:
    """Find each token in the text, which has their letters in order among spaces and whatever was
    removed.
    """
    if text == " ".join(tokens):
        ends = accumulate(len(token) + 1 for token in tokens)
        return [(end - len(token) - 1, end - 1) for token, end in zip(tokens, ends, strict=True)]
    letters = [(at, letter) for at, character in enumerate(text) for letter in _letters(character)]
    spans, k, end = [], 0, 0
    for token in tokens:
        places = []
        for wanted in _letters(token):
            while k < len(letters) - 1 and letters[k][1] != wanted:
                k += 1
            places.append(letters[min(k, len(letters) - 1)][0])
            k += 1
        marks = (at for at in range(end, len(text)) if not _letters(text[at]))
        start = places[0] if places and _letters(token[0]) else next(marks, end)
        end = places[-1] + 1 if places else start
        while end < len(text) and not _letters(text[end]):
            end += 1
        spans.append((start, end))
    return spans
