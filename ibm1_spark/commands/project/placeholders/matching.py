"""Tell which of a source's placeholders its translation has kept."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

from ibm1_spark.language.placeholders import Placeholder, is_unnumbered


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
    kept = {source.placeholders[k]: x for k, x in _by_number(source, target).items()}
    kept |= {x: target.placeholders[k] for k, x in _by_number(target, source).items()}
    kept = kept or _in_argument_order(source, target)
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


def argument_numbers(source: PlaceholderSide, target: PlaceholderSide) -> dict[Placeholder, int]:
    """Number the source's %s and %d from 1, if the translator has written %2$d and the like."""
    if not _by_number(source, target):
        return {}
    return {x: number for number, x in enumerate(_unnumbered_printf(source), 1)}


def _unnumbered_printf(side: PlaceholderSide) -> list[Placeholder]:
    return [x for x in side.placeholders if x.kind == "printf" and is_unnumbered(x)]


def _by_number(plain: PlaceholderSide, numbered: PlaceholderSide) -> dict[int, Placeholder]:
    """Match "%s %d" with "%2$d %1$s". Return the partner for each index among the first's."""
    if _unnumbered_printf(numbered):
        return {}
    by_name = {x.name: x for x in reversed(numbered.placeholders)}
    names = {x: f"%{k}${x.name[1:]}" for k, x in enumerate(_unnumbered_printf(plain), 1)}
    return {
        plain.placeholders.index(x): by_name[name] for x, name in names.items() if name in by_name
    }


def _in_argument_order(
    source: PlaceholderSide, target: PlaceholderSide
) -> dict[Placeholder, Placeholder]:
    """Match those that take the next argument so that no two matches cross, if that can be done.

    Of several ways, the best has its partners most nearly as far into their texts.
    """
    ours, theirs = (list(filter(is_unnumbered, side.placeholders)) for side in (source, target))
    # For each number of theirs, the best way to match so many with those of ours so far.
    best: dict[int, tuple[float, list[Placeholder]]] = {0: (0.0, [])}
    for own in ours:
        for count, (cost, chosen) in sorted(best.items(), reverse=True):
            if count < len(theirs) and theirs[count].name == own.name:
                cost += abs(source.share_before(own) - target.share_before(theirs[count]))
                if count + 1 not in best or cost < best[count + 1][0]:
                    best[count + 1] = cost, [*chosen, own]
    return dict(zip(best[len(theirs)][1], theirs, strict=True)) if len(theirs) in best else {}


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
