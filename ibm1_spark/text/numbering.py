"""Split sentences at white space, and number their words by first appearance."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from ibm1_spark.corpus.formats.slices import Slices
from ibm1_spark.kernels.jit import Bytes, Ids, Ids2D, Offsets, inlined, kernel
from ibm1_spark.kernels.simd import span


def numbered_words(sentences: Sequence[str], only_spaces: bool) -> tuple[list[str], Ids, Offsets]:
    """Return the distinct words, each token's number among them, and where sentences start."""
    text = Slices.of(sentences)
    length = int((text.lasts - text.firsts).sum()) + len(text)
    ids, spelled = np.empty(length // 2 + 1, np.uint32), np.empty(length + 1, np.uint8)
    starts = np.zeros(len(text) + 1, np.int64)
    slots = min(1 << 18, 4 << length.bit_length())
    data = text.data
    more = (text.firsts, text.lasts, ids, starts, spelled, only_spaces)
    while (size := _number_tokens(data, np.zeros((slots, 2), np.uint32), *more)) < 0:
        slots *= 4
    # Normalizing each distinct word is the same as normalizing the text, and far less work.
    words = spelled[:size].tobytes().decode().split(" ")[:-1]
    words = [word if word.isascii() else unicodedata.normalize("NFC", word) for word in words]
    return words, ids[: starts[-1]].copy(), starts


@inlined
def _space_width(data: Bytes, at: int, only_spaces: bool) -> int:
    """Return the length in bytes of the white space at `at`, as `str.split` defines it, or 0 for
    none.
    """
    a = data[np.uint64(at)]
    if 32 < a < 0xC2:
        return 0
    if only_spaces:
        return 1 if a == 32 else 0
    if a <= 32:
        return 1 if a >= 28 or 9 <= a <= 13 else 0
    b = data[at + 1]
    if a < 0xE0:
        return 2 if a == 0xC2 and (b == 0x85 or b == 0xA0) else 0
    c = data[at + 2]
    if a == 0xE2 and b == 0x80:
        return 3 if c <= 0x8A or c == 0xA8 or c == 0xA9 or c == 0xAF else 0
    code = (a << 16) | (b << 8) | c
    return 3 if code == 0xE19A80 or code == 0xE2819F or code == 0xE38080 else 0


@kernel
def _number_tokens(
    data: Bytes,
    slots: Ids2D,
    firsts: Offsets,
    lasts: Offsets,
    ids: Ids,
    starts: Offsets,
    spelled: Bytes,
    only_spaces: bool,
) -> int:
    """Split at white space and number the words by first appearance, without making strings.

    `spelled` receives each distinct word and a space; returns its size, or -1 if the hash table
    is too small. A slot holds 1 + a word's offset in `spelled`, and its number.

    Arrow's split and dictionary encoding take twice as long, which is 0.5 s for 150,000 pairs.
    """
    mask = len(slots) - 1
    tokens = words = size = 0
    for sentence in range(len(firsts)):
        at, last = firsts[sentence], lasts[sentence]
        while at < last:
            first = at
            code = 0
            width = 0
            while at < last:
                width = _space_width(data, at, only_spaces)
                if width:
                    break
                code = (code ^ data[np.uint64(at)]) * 0x100000001B3
                at += 1
            word = span(data, first, at - first)
            at = at + width
            if not len(word):
                continue
            slot = (code * 0x2545F4914F6CDD1D >> 32) & mask
            while slots[slot, 0] and not _is_spelled(span(spelled, slots[slot, 0] - 1, 0), word):
                slot = (slot + 1) & mask
            if not slots[slot, 0]:
                if 2 * words > mask:
                    return -1
                slots[slot, 0], slots[slot, 1] = size + 1, words
                for k in range(len(word)):
                    spelled[size + k] = word[k]
                spelled[size + len(word)] = 32
                size += len(word) + 1
                words += 1
            ids[tokens] = slots[slot, 1]
            tokens += 1
        starts[sentence + 1] = tokens
    return size


@inlined
def _is_spelled(known: Bytes, word: Bytes) -> bool:
    for k in range(len(word)):
        if known[k] != word[k]:
            return False
    return known[len(word)] == 32
