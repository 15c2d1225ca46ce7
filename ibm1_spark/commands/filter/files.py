"""Write what the filter has judged: the pairs that are kept, the others, and the scores."""

import io
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import IO, TYPE_CHECKING, Any, NamedTuple, cast

from ibm1_spark.commands.filter.cuts import Cut
from ibm1_spark.commands.filter.passes import Judged, Judging
from ibm1_spark.commands.filter.scores import SIGNS
from ibm1_spark.corpus.files.names import language_suffix
from ibm1_spark.corpus.formats.delimited import Delimited
from ibm1_spark.corpus.formats.documents import Spooled
from ibm1_spark.corpus.formats.jsonl import JsonLines
from ibm1_spark.corpus.splits import Bitext, FileCorpus
from ibm1_spark.corpus.writers import WRITERS, CorpusPair, CorpusPairs, as_text
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.frame.given_models import GivenModels
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.output.blocks import BlockOutput, DriverOutput
from ibm1_spark.frame.output.lines import as_cell, encoded_lines, one_line
from ibm1_spark.frame.output.outputs import check_format
from ibm1_spark.language.names import Sides, contradict, language_of
from ibm1_spark.options.accepted import OF_BAD_PAIRS, Accepted
from ibm1_spark.storage.compressing import format_of, is_for_columns
from ibm1_spark.storage.spool import Spool

if TYPE_CHECKING:
    from ibm1_spark.frame.table_output import TableOutput

log = logging.getLogger(__name__)

KEPT = "kept"
Render = Callable[[Judged], Any]  # makes a block's share of one output


class FilterOutputs(NamedTuple):
    out: str | None
    out_foreign: str | None
    rejected: str | None
    scores: bool  # go to standard output

    def check_formats(self) -> None:
        check_format(self.out, ["tsv"] if self.out_foreign else list(WRITERS))
        check_format(self.out_foreign, ["tsv"])
        check_format(self.rejected, ["tsv", "jsonl", "parquet"])


def filter_into(
    job: Job,
    model: GivenModels | Callable[[FileCorpus], Trained],
    location: str,
    cut: Cut,
    to: FilterOutputs,
) -> Counter[str]:
    """Judge the corpus at a location and write the outputs. Count the pairs for each reason.

    In the place of the models there may be a function that trains one on the corpus.
    """
    kind = None if to.out_foreign else format_of(to.out)
    saved = model if isinstance(model, GivenModels) else None
    models_sides = saved.first.sides if saved else None
    reading = saved.reading(job) if saved else job.settings.reading
    kinds = {format_of(name) for name in (to.out, to.rejected) if name}
    reading = replace(
        reading, with_fields=bool(kind or to.rejected), exact_times=kinds == {"parquet"}
    )
    corpus = job.open_files(location, reading)

    writers = _FilterWriters(job, ["tsv"] if to.out_foreign else list(WRITERS))
    converts = writers.add_kept(to, corpus, models_sides)
    if to.rejected:
        writers.add_rejected(to.rejected)
    if to.scores:
        writers.add("-", _scores, encoded_lines(["\t".join(["score", *SIGNS])]))

    if not (to.out or to.rejected):  # scores alone drop no pair
        job = job.accepting("noise")
    keeping = replace(corpus, with_lines=True, with_fields=converts or bool(to.rejected))
    if not isinstance(model, GivenModels):
        judging = Judging.by_one_model(job, model(corpus), keeping, cut, leaves_out=True)
    else:
        judging = Judging(
            job, corpus.name, model.runner(job.accepting(*OF_BAD_PAIRS), keeping), cut
        )
    writers.begin_tables(corpus, judging, models_sides)
    reasons = sum(
        judging.judged(partial(_shares, writers.renders), writers.outputs), Counter[str]()
    )
    writers.finish()
    return reasons


@dataclass
class _FilterWriters:
    """The outputs, each with the function that makes a block's share of it."""

    job: Job
    kinds: list[str]  # the formats that a name may ask for
    outputs: list[BlockOutput] = field(default_factory=list)
    renders: list[Render] = field(default_factory=list)
    finish: Callable[[], None] = lambda: None  # writes what had to wait for the last block
    tables: list[tuple["TableOutput", bool]] = field(default_factory=list)  # true for kept rows

    def add_kept(self, to: FilterOutputs, corpus: FileCorpus, models_sides: Sides | None) -> bool:
        """Add the outputs of the pairs that are kept. Tell whether they need the other columns."""
        kind = None if to.out_foreign else format_of(to.out)
        names = _names_for_kept_pairs(to, corpus, self.job.settings.accepted)
        if kind and is_for_columns(to.out):
            self._add_table(names[0], kept=True)
            return True
        if _keeps_its_lines(corpus, len(names), kind):
            self.add_own_lines(names, corpus.bitexts[0], kind)
            return False
        if kind:
            self.add_converted(names[0], corpus, kind, models_sides)
        else:
            self.add_plain_lines(names)
        return bool(kind)

    def add_rejected(self, name: str) -> None:
        if is_for_columns(name):
            self._add_table(name, kept=False)
        else:
            self.add(name, _rejected)

    def _add_table(self, name: str, kept: bool) -> None:
        from ibm1_spark.frame.table_output import TableOutput

        self.tables.append((TableOutput(self.job.outputs, name), kept))

    def begin_tables(
        self, corpus: FileCorpus, judging: Judging, models_sides: Sides | None
    ) -> None:
        """Add the outputs with columns, which are known once the corpus has been read."""
        if not self.tables:
            return
        from ibm1_spark.commands.filter.columns import rows_with_verdicts, verdict_types
        from ibm1_spark.frame.table_output import InputColumns

        given = InputColumns.of(corpus, judging.runner, models_sides)
        for table, kept in self.tables:
            layout, output = table.begin(given, verdict_types())
            self.outputs.append(output)
            self.renders.append(partial(rows_with_verdicts, layout, kept))

    def add(self, name: str, render: Render, header: bytes = b"") -> None:
        output = self.job.outputs.blocks(name, self.kinds)
        if header:
            output.start(header)
        self.outputs.append(output)
        self.renders.append(render)

    def add_own_lines(self, names: list[str], first: Bitext, kind: str | None) -> None:
        for side, name in enumerate(names):
            render = partial(_own_lines, side)
            if kind == "csv":
                render = partial(_own_rows, cast(Delimited, first.format))
            self.add(name, render, first.headers[side])

    def add_plain_lines(self, names: list[str]) -> None:
        for side, name in enumerate(names):
            self.add(name, partial(_plain_lines, [side] if len(names) == 2 else [0, 1]))

    def add_converted(
        self, name: str, corpus: FileCorpus, kind: str, models_sides: Sides | None
    ) -> None:
        sides = corpus.sides or models_sides or ("e", "f")
        is_exact = all(isinstance(part.format, Spooled | JsonLines) for part in corpus.bitexts)
        convert = partial(_convert, kind, sides, _common_schema(corpus), is_exact)
        if self.job.settings.parts:
            self.add(name, partial(_converted, convert))
            return
        # A table's columns are known only in the end, so the driver writes it.
        pairs = Spool[CorpusPair](self.job.scratch)
        self.finish = partial(convert, pairs, self.job.outputs.file(name, self.kinds))
        self.outputs.append(DriverOutput(pairs.extend))
        self.renders.append(_kept)


def _common_schema(corpus: FileCorpus) -> Any:
    first, *others = (getattr(part.format, "schema", None) for part in corpus.bitexts)
    return first if all(other == first for other in others) else None


def _names_for_kept_pairs(to: FilterOutputs, corpus: FileCorpus, accepted: Accepted) -> list[str]:
    """Return no file, one, or two in the order of e and f.

    Where the names of two end in the corpus's languages, those decide.
    """
    if to.out_foreign and not (to.out and all(len(part.files) == 2 for part in corpus.bitexts)):
        raise InputError("--out-foreign goes with --out, for a corpus of two files")
    names = [name for name in (to.out, to.out_foreign) if name]
    sides = corpus.sides
    suffixes = tuple(language_suffix(name) or "" for name in names)
    if not (sides and len(suffixes) == 2 and contradict(sides, suffixes)):
        return names
    if list(map(language_of, suffixes)) == list(map(language_of, sides[::-1])):
        message = "%s gets the %s side and %s the %s side, as their names say"
        log.info(message, names[1], sides[0], names[0], sides[1])
        return names[::-1]
    cause = f"{names[0]} would get the {sides[0]} side, and {names[1]} the {sides[1]} side"
    accepted.refuse_unless("languages", f"{cause}; name them for those languages")
    return names


def _keeps_its_lines(corpus: FileCorpus, files: int, kind: str | None) -> bool:
    """Tell whether the kept pairs can be written just as the input has them."""
    first = corpus.bitexts[0]
    return (
        corpus.has_one_layout
        and files == len(first.files)
        and not isinstance(first.format, Spooled)
        and kind in (None, _kind_of(first))
    )


def _kind_of(part: Bitext) -> str | None:
    """Return the suffix that suits a file's lines as they are."""
    if isinstance(part.format, Delimited):
        return {"\t": "tsv", "|||": None}.get(part.format.delimiter, "csv")
    return "jsonl" if isinstance(part.format, JsonLines) else None


def _kept(block: Judged) -> list[CorpusPair]:
    return [CorpusPair.at(block.sentences, k) for k, why in enumerate(block.reasons) if not why]


def _convert(
    kind: str,
    sides: Sides,
    schema: Any,
    is_exact: bool,
    pairs: Iterable[CorpusPair],
    file: IO[bytes],
) -> None:
    WRITERS[kind](CorpusPairs(pairs.__iter__, sides, schema, is_exact), file)


def _converted(convert: Callable[[list[CorpusPair], IO[bytes]], None], block: Judged) -> bytes:
    file = io.BytesIO()
    if pairs := _kept(block):
        convert(pairs, file)
    return file.getvalue()


def _shares(renders: list[Render], block: Judged) -> tuple[Any, list[Any]]:
    return Counter(why or KEPT for why in block.reasons), [render(block) for render in renders]


def _own_lines(side: int, block: Judged) -> bytes:
    lines = zip(block.sentences.own_lines, block.reasons, strict=True)
    return b"".join(by_file[side] for by_file, why in lines if not why)


def _own_rows(table: Delimited, block: Judged) -> bytes:
    rows = zip(block.sentences.own_lines, block.reasons, strict=True)
    kept = (row.decode(errors="surrogateescape") for (row,), why in rows if not why)
    return "".join(map(table.without_formulas, kept)).encode(errors="surrogateescape")


def _plain_lines(sides: list[int], block: Judged) -> bytes:
    sentences = block.sentences

    def line(k: int) -> str:
        key = f"{sentences.pair_keys[k]}\t" if k in sentences.pair_keys else ""
        texts = (
            one_line((sentences.e, sentences.f)[side][k]).replace("|||", "| | |") for side in sides
        )
        return " ||| ".join(key + text for text in texts)

    return encoded_lines(line(k) for k, why in enumerate(block.reasons) if not why)


def _scores(block: Judged) -> bytes:
    rows = zip(block.scores, block.signs.tolist(), strict=True)
    return encoded_lines("\t".join(f"{x:.4f}" for x in (score, *signs)) for score, signs in rows)


def _rejected(block: Judged) -> bytes:
    return encoded_lines(_rejected_lines(block))


def _rejected_lines(block: Judged) -> Iterator[str]:
    sentences = block.sentences
    for k, reason in enumerate(block.reasons):
        if reason:
            sides = [sentences.e[k], sentences.f[k]]
            if reason == "malformed" and sentences.own_lines:
                sides = [line.decode(errors="replace") for line in sentences.own_lines[k]]
                if len(sides) == 1:
                    sides.append("")
            else:
                sides += map(as_text, CorpusPair.at(sentences, k).others().values())
            yield "\t".join([str(block.first + k + 1), reason, *map(as_cell, sides)])
