"""Tell which of a source's placeholders its translation has kept."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from ibm1_spark.corpus.placeholders import Placeholder

_POSITION = re.compile(r"%(\d+)\$")


class PlaceholderSide(NamedTuple):
    text: str
    placeholders: list[Placeholder]

    def spelling(self, placeholder: Placeholder) -> Hashable:
        return tuple(self.text[part.start : part.stop] for part in placeholder.parts)

    def likeness(self, placeholder: Placeholder) -> Hashable:
        """Return what stays the same when a translator changes an address or some white space."""
        return placeholder.kind, "".join(placeholder.name.split()), bool(placeholder.closing)

    def share_before(self, placeholder: Placeholder) -> float:
        return placeholder.opening.start / len(self.text)


def kept_placeholders(
    source: PlaceholderSide, target: PlaceholderSide
) -> dict[Placeholder, Placeholder]:
    """Return the translation's placeholder for each of the source's that has one."""
    kept = _by_position(source, target)
    for key in (PlaceholderSide.spelling, PlaceholderSide.likeness):
        ours = _grouped(source, key, set(kept))
        theirs = _grouped(target, key, set(kept.values()))
        for name, alike in ours.items():
            these, those = (
                PlaceholderSide(source.text, alike),
                PlaceholderSide(target.text, theirs[name]),
            )
            if len(alike) >= len(those.placeholders):
                kept.update(_in_order(these, those))
            else:
                kept.update(pair[::-1] for pair in _in_order(those, these))
    return kept


def _by_position(
    source: PlaceholderSide, target: PlaceholderSide
) -> dict[Placeholder, Placeholder]:
    """Match "%s %d" with "%2$d %1$s", if the translator has numbered them all."""
    ours, theirs = (
        [x for x in side.placeholders if x.kind == "printf"] for side in (source, target)
    )
    numbered = {
        f"%{k}${placeholder.name[1:]}": placeholder for k, placeholder in enumerate(ours, 1)
    }
    if not all(_POSITION.match(x.name) for x in theirs) or {x.name for x in theirs} != set(
        numbered
    ):
        return {}
    return {numbered[placeholder.name]: placeholder for placeholder in theirs}


def _grouped(
    side: PlaceholderSide,
    key: Callable[[PlaceholderSide, Placeholder], Hashable],
    matched: set[Placeholder],
) -> dict[Hashable, list[Placeholder]]:
    groups = defaultdict(list)
    for placeholder in side.placeholders:
        if placeholder not in matched:
            groups[key(side, placeholder)].append(placeholder)
    return groups


def _in_order(
    more: PlaceholderSide, fewer: PlaceholderSide
) -> Iterator[tuple[Placeholder, Placeholder]]:
    """Give each of the fewer the one that stands most nearly as far into its text."""
    first = 0
    spare = len(more.placeholders) - len(fewer.placeholders)
    for k, placeholder in enumerate(fewer.placeholders):
        share = fewer.share_before(placeholder)
        choices = range(first, k + spare + 1)
        _, chosen = min((abs(more.share_before(more.placeholders[x]) - share), x) for x in choices)
        yield more.placeholders[chosen], placeholder
        first = chosen + 1
