"""Find the files that are only copies of others in their folder."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from ibm1_spark.corpus.files.names import backed_up, copied

_LEAST_SHARED = 0.8  # of a backup's lines, which the file has kept through its editing


class Content(NamedTuple):
    """What is compared of a file."""

    checksum: object
    first_lines: list[str]


def stray_copies(names: Collection[str], content_of: Callable[[str], Content]) -> dict[str, str]:
    """Return the original of each file that is a copy or a backup of another."""
    present = set(names)
    originals = {}
    for name in names:
        original = copied(name)
        is_named_as_copy = original != name and original in present
        if is_named_as_copy and content_of(name).checksum == content_of(original).checksum:
            originals[name] = original
        original = backed_up(name)
        is_named_as_backup = original != name and original in present
        if is_named_as_backup and _is_mostly_in(content_of(name), content_of(original)):
            originals[name] = original
    return originals


def _is_mostly_in(backup: Content, original: Content) -> bool:
    lines = {line.strip() for line in backup.first_lines}
    shared = lines & {line.strip() for line in original.first_lines}
    return len(shared) >= _LEAST_SHARED * len(lines)
