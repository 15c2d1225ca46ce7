"""Part the pairs of a table by the values of some columns, so that each group gets a model."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.options.reading import Reading

MOST_GROUPS = 10_000
NO_GROUP = ""  # of a blank line, or of a malformed one that is to be skipped

# Hadoop takes no colon, and passes over a name that starts with a dot or an underscore.
_NOT_IN_A_FOLDER = re.compile(r'[\x00-\x1f\x7f"%*/:<>?\\|]|^[._]')


def group_named(values: Sequence[Any]) -> str | None:
    """Return the name of a group and of its folder, or None if a value is missing."""
    texts = ["" if value is None or value != value else str(value).strip() for value in values]
    if not all(texts):
        return None
    return _NOT_IN_A_FOLDER.sub(lambda mark: f"%{ord(mark[0]):02X}", "-".join(texts))


def refuse_too_many(name: str, groups: int, by: Sequence[str]) -> None:
    if groups > MOST_GROUPS:
        cause = f"has over {MOST_GROUPS:,} values of {','.join(by)}, and each would get a model"
        raise InputError(f"{name}: {cause}; choose a column with fewer")


def rows_by_group(sentences: Sentences, reading: Reading) -> dict[str, list[int]]:
    """Return the places of each group's pairs in a batch. A pair without a group is refused."""
    rows = defaultdict(list)
    for k, line in enumerate(sentences.lines):
        columns = sentences.partition | (sentences.fields or {}).get(k, {})
        values = [columns.get(name, columns.get(f"column {name}")) for name in reading.by]
        if group := group_named(values):
            rows[group].append(k)
        elif k in sentences.malformed and not reading.skips_malformed:
            cause = f"{sentences.malformed[k]} (--on-error skip leaves such pairs out)"
            raise at_line(sentences.name, line, cause)
        elif sentences.e[k].strip() or sentences.f[k].strip():
            raise at_line(sentences.name, line, _without_group(reading.by, columns))
        else:
            rows[NO_GROUP].append(k)
    refuse_too_many(sentences.name, len(rows), reading.by)
    return dict(rows)


def _without_group(by: Sequence[str], columns: dict[str, Any]) -> str:
    for name in by:
        if name not in columns and f"column {name}" not in columns:
            return f"there is no column or partition folder {name!r}; check --by"
    return f"the pair has no value for {','.join(by)}, and so belongs to no group"


def some_of(sentences: Sentences, rows: Sequence[int]) -> Sentences:
    """Return some pairs of a batch, with what has been noted of them but without other columns."""
    lines = [sentences.lines[k] for k in rows]
    own_lines = set(lines)
    return Sentences(
        sentences.name,
        [sentences.e[k] for k in rows],
        [sentences.f[k] for k in rows],
        lines,
        {n: sentences.malformed[k] for n, k in enumerate(rows) if k in sentences.malformed},
        [(name, line) for name, line in sentences.damaged if line in own_lines],
        repairs={
            kind: repair._replace(times=min(repair.times, len(rows)))
            for kind, repair in sentences.repairs.items()
        },
        languages=_languages_in(sentences, rows),
        with_other_codes={n for n, k in enumerate(rows) if k in sentences.with_other_codes},
    )


def _languages_in(sentences: Sentences, rows: Sequence[int]) -> set[tuple[str, str]]:
    records = [(sentences.fields or {}).get(k, {}) for k in rows]
    columns = {name for name, _ in sentences.languages if any(name in x for x in records)}
    of_folders = {(name, value) for name, value in sentences.languages if name not in columns}
    return of_folders | {(name, str(x[name])) for name in columns for x in records if x.get(name)}
