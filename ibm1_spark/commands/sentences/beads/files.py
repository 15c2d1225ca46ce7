"""Read beads from the JSON Lines of `sentences`, or from lines such as [0, 1]:[0]."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from ibm1_spark.commands.sentences.beads.scoring import NumberedBead, bead_figures
from ibm1_spark.corpus.files.sources import find_members
from ibm1_spark.corpus.files.textfile import as_text_file
from ibm1_spark.corpus.formats.jsonl import parsed
from ibm1_spark.errors import InputError, at_line
from ibm1_spark.storage.scratch import Scratch

_NUMBERS = r"\[([\d\s,]*)\]"
_BEAD = re.compile(rf"\s*{_NUMBERS}\s*:\s*{_NUMBERS}\s*(?::.*)?")  # Vecalign adds a cost
_FIELDS = ("e_sentences", "f_sentences")


def has_beads(location: str, scratch: Scratch) -> bool:
    """Tell whether the first line at a location is a bead."""
    try:
        _, _, _, line = next(_lines(location, scratch))
    except (InputError, StopIteration):
        return False
    return bool(_BEAD.fullmatch(line) or _from_record(parsed(line)))


def bead_scores_of_files(predicted: str, gold: str, scratch: Scratch) -> dict[str, Any]:
    """Score the beads of the gold's documents, which are matched by name unless there is one."""
    ours, theirs = _read(predicted, scratch), _read(gold, scratch)
    if len(ours) == len(theirs) == 1:
        ours = dict(zip(theirs, ours.values(), strict=True))
    if ours and ours.keys().isdisjoint(theirs):
        examples = f"it has {next(iter(ours))}, and {gold} has {next(iter(theirs))}"
        raise InputError(f"{predicted}: has none of the gold's documents; {examples}")
    return bead_figures(ours, theirs)


def _read(location: str, scratch: Scratch) -> dict[str, set[NumberedBead]]:
    documents = dict[str, set[NumberedBead]]()
    for name, document, number, line in _lines(location, scratch):
        if match := _BEAD.fullmatch(line):
            e, f = (list(map(int, re.findall(r"\d+", side))) for side in match.groups())
        elif record := _from_record(parsed(line)):
            document, e, f = record
        else:
            raise at_line(name, number, "neither a bead such as [0, 1]:[0], nor a pair in JSON")
        stem = str(PurePosixPath(document).with_suffix("")) if document else ""
        documents.setdefault(stem, set()).add((tuple(sorted(e)), tuple(sorted(f))))
    return documents


def _lines(location: str, scratch: Scratch) -> Iterator[tuple[str, str, int, str]]:
    """Yield each line that is not blank, after its file, that one's name inside, and its number."""
    for member in find_members(location, scratch, as_documents=True):
        inside = member.name.removeprefix(location.rstrip("/") + "/")
        for number, line in enumerate(as_text_file(member, None, scratch).all_lines(), 1):
            if line.strip():
                yield member.name, inside, number, line.strip()


def _from_record(record: Any) -> tuple[str, list[int], list[int]] | None:
    if not isinstance(record, dict):
        return None
    e, f = (record.get(field) for field in _FIELDS)
    if not (isinstance(e, list) and isinstance(f, list) and all(type(k) is int for k in e + f)):
        return None
    return str(record.get("document", "")), e, f
