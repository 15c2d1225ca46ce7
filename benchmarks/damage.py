"""Spoil some pairs of a corpus in known ways, to see whether `filter` finds them."""

from collections.abc import Callable
from random import Random

Words = list[str]
SHARE = 0.02  # in each way

# From e, f and another pair's f to a new f.
DAMAGES: dict[str, Callable[[Words, Words, Words], Words]] = {
    "exchanged": lambda e, f, other: other,
    "copied": lambda e, f, other: e,
    "half cut off": lambda e, f, other: f[: len(f) // 2],
}


def spoiled(
    pairs: list[tuple[Words, Words]], rng: Random
) -> tuple[list[tuple[Words, Words]], list[str]]:
    """The pairs, and what was done to each."""
    result, kinds = list(pairs), ["untouched"] * len(pairs)
    chosen = rng.sample(range(len(pairs)), round(SHARE * len(pairs)) * len(DAMAGES))
    for first, (kind, damage) in enumerate(DAMAGES.items()):
        own = chosen[first :: len(DAMAGES)]
        for k, other in zip(own, own[1:] + own[:1], strict=True):
            result[k], kinds[k] = (pairs[k][0], damage(*pairs[k], pairs[other][1])), kind
    return result, kinds
