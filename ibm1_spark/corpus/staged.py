"""One group of a table, as files that were staged for its training.

Each line of such a file is a *run* in JSON: some pairs of the group from one file of the table.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from ibm1_spark.corpus.formats.base import Repair, Sentences
from ibm1_spark.corpus.memory import SAMPLED_PAIRS
from ibm1_spark.corpus.splits import ByteRange
from ibm1_spark.language.names import Sides
from ibm1_spark.language.token_list import TokenList
from ibm1_spark.storage.folders import Readable

Sample = tuple[list[str], list[str]]

_WHOLE_FILE = 1 << 28  # bytes, which is far more than a staged file has
_SAMPLED_FILES = 4


def run_as_line(run: Sentences) -> bytes:
    e, f = ([x.tokens if isinstance(x, TokenList) else x for x in side] for side in (run.e, run.f))
    notes = [list(run.malformed.items()), run.damaged, run.repairs, sorted(run.languages)]
    text = json.dumps([run.name, e, f, run.lines, *notes], ensure_ascii=False)
    return f"{text}\n".encode(errors="backslashreplace")  # as JSON writes half a surrogate pair


def _run_in(line: bytes) -> Sentences:
    name, e, f, lines, malformed, damaged, repairs, languages = json.loads(line)
    e, f = ([TokenList(x) if isinstance(x, list) else x for x in side] for side in (e, f))
    return Sentences(
        name,
        e,
        f,
        lines,
        dict(malformed),
        [(file, number) for file, number in damaged],
        repairs={kind: Repair(*repair) for kind, repair in repairs.items()},
        languages={(column, value) for column, value in languages},
    )


def runs_in(file: Readable) -> Iterator[Sentences]:
    return map(_run_in, file.read(0, _WHOLE_FILE).splitlines())


def sample_in(number: int, files: Sequence[Readable]) -> Sample:
    """Take pairs from all through some files. This is a task for `EngineFiles.gather`."""
    runs = [run for file in files for run in runs_in(file)]
    e, f = [x for run in runs for x in run.e], [x for run in runs for x in run.f]
    step = len(e) // SAMPLED_PAIRS + 1
    return e[::step], f[::step]


@dataclass(frozen=True)
class StagedSplit:
    span: ByteRange

    def read(self) -> Sentences:
        return _run_in(self.span.read())


@dataclass(frozen=True)
class StagedCorpus:
    name: str
    fingerprint: str
    sides: Sides | None
    run_sizes: list[list[int]]  # the bytes of each file's lines
    files: Sequence[Readable]
    # For files that only an engine's tasks read: has a task take the sample of some of them.
    sample_by_task: Callable[[Sequence[Readable]], Sample] | None = None

    @property
    def size(self) -> int:
        return sum(map(sum, self.run_sizes))

    def sample(self) -> Sample:
        files = self.files[:: len(self.files) // _SAMPLED_FILES + 1]
        return self.sample_by_task(files) if self.sample_by_task else sample_in(0, files)

    def splits(self, partitions: int) -> list[StagedSplit]:
        return [
            StagedSplit(ByteRange(self.name, file, end - size, end, 1))
            for file, sizes in zip(self.files, self.run_sizes, strict=True)
            for size, end in zip(sizes, accumulate(sizes), strict=True)
        ]

    def with_files(self, files: Sequence[Readable]) -> "StagedCorpus":
        """Return the same corpus, for a process that can read these files by itself."""
        return replace(self, files=files, sample_by_task=None)
