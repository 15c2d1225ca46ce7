"""The job `filter`, from files to files."""

import io
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import IO, Any

from ibm1_spark.applying.filtering import OPTIONS, Cut, Judged, judged
from ibm1_spark.corpus.files.languages import Sides, contradict, language_of
from ibm1_spark.corpus.files.names import language_suffix
from ibm1_spark.corpus.formats.delimited import Delimited
from ibm1_spark.corpus.formats.documents import Records
from ibm1_spark.corpus.formats.jsonl import JsonLines
from ibm1_spark.corpus.splits import Bitext, FileCorpus
from ibm1_spark.corpus.writers import WRITERS, Pair, Pairs
from ibm1_spark.errors import InputError
from ibm1_spark.job import Location, file_job, located
from ibm1_spark.output.blocks import BlockOutput, DriverOutput
from ibm1_spark.output.outputs import block_output, check_format, encoded_lines, is_stream, results
from ibm1_spark.products.filtering import SIGNS
from ibm1_spark.saving.text_tables import open_model_or_table
from ibm1_spark.settings import make_settings
from ibm1_spark.storage.compressing import format_of
from ibm1_spark.storage.locations import same_form
from ibm1_spark.storage.spool import Spool

log = logging.getLogger(__name__)

_KEPT = "kept"
Render = Callable[[Judged], Any]  # a block's share of one output


def filter_corpus(
    model: Location,
    corpus: Location,
    *,
    out: Location | None = None,
    out_foreign: Location | None = None,
    rejected: Location | None = None,
    overwrite: bool = False,
    keep: float | None = None,
    min_score: float | None = None,
    allow: str | Sequence[str] = (),
    drop_repeats: bool = False,
    scores: bool = False,
    **options: Any,
) -> dict[str, int]:
    """Write the pairs that translate each other. Returns how many had each reason, or "kept"."""
    settings, cut = (
        make_settings(options, [*OPTIONS, "output"]),
        Cut.of(keep, min_score, allow, drop_repeats),
    )
    out, out_foreign, rejected = located(out), located(out_foreign), located(rejected)
    _check_places([out, out_foreign, rejected], [located(corpus), settings.foreign], scores)
    kind, kinds = (None, ["tsv"]) if out_foreign else (format_of(out), list(WRITERS))
    for name, own in ((out, kinds), (out_foreign, ["tsv"]), (rejected, ["tsv"])):
        check_format(name, own)
    with file_job(settings, out) as job, ExitStack() as stack:
        trained = open_model_or_table(located(model), job.scratch)
        opened = job.open(corpus, replace(trained.reading(settings), with_fields=bool(kind)))
        assert isinstance(opened, FileCorpus)
        names = [name for name in (out, out_foreign) if name]
        if out_foreign and not (out and all(len(x.files) == 2 for x in opened.bitexts)):
            raise InputError("--out-foreign goes with --out, for a corpus of two files")
        names = _named_for_their_sides(names, opened.sides)
        own_lines = _keeps_its_lines(opened, len(names), kind)
        converts = bool(kind) and not own_lines
        outputs: list[tuple[BlockOutput, Render]] = []

        def add(name: str, render: Render, header: bytes = b"") -> None:
            output = stack.enter_context(block_output(job, name, overwrite, kinds))
            if header:
                output.start(header)
            outputs.append((output, render))

        first, *others = (getattr(part.format, "schema", None) for part in opened.bitexts)
        schema = first if all(other == first for other in others) else None
        convert = partial(_convert, str(kind), opened.sides or trained.sides or ("e", "f"), schema)
        if converts and settings.parts:
            add(names[0], partial(_converted, convert))
        elif converts:  # a table's columns are known only in the end, so the driver writes it
            file = stack.enter_context(results(out, overwrite, job.scratch, kinds))
            pairs = Spool[Pair](job.scratch)
            outputs.append((DriverOutput(pairs.extend), _kept))
        for side, name in enumerate([] if converts else names):
            if own_lines:
                add(name, partial(_own_lines, side), (*opened.bitexts[0].headers, b"", b"")[side])
            else:
                add(name, partial(_plain_lines, [side] if names[1:] else [0, 1]))
        if rejected:
            add(rejected, _rejected)
        if scores:
            add("-", _scores, encoded_lines(["\t".join(["score", *SIGNS])]))

        opened, reasons = replace(opened, with_fields=converts), Counter[str]()
        delivery = partial(_shares, [x for _, x in outputs]), [x for x, _ in outputs]
        for counts in judged(trained, opened, cut, job.engine, settings, job.scratch, *delivery):
            reasons.update(counts)
        if converts and not settings.parts:
            convert(pairs, file)
    why = ", ".join(f"{n:,} {reason}" for reason, n in reasons.most_common() if reason != _KEPT)
    kept, total = f"{reasons[_KEPT]:,}", f"{reasons.total():,}"
    log.info("kept %s of %s pairs; rejected %s", kept, total, why or "none")
    return dict(reasons)


def _check_places(outs: list[str | None], inputs: list[str | None], scores: bool) -> None:
    places = [same_form(name) for name in (*outs, *inputs) if name and not is_stream(name)]
    if len(set(places)) < len(places) or outs.count("-") + scores > 1:
        raise InputError(
            "the corpus, --out, --rejected and --scores each need a place of their own"
        )
    if not (outs[0] or scores):
        raise InputError("give --out FILE for the pairs that are kept, or --scores")


def _named_for_their_sides(names: list[str], sides: Sides | None) -> list[str]:
    """The files for e and f. Where their names end in the corpus's languages, those decide."""
    suffixes = tuple(language_suffix(name) or "" for name in names)
    if not (sides and len(suffixes) == 2 and contradict(sides, suffixes)):
        return names
    if list(map(language_of, suffixes)) == list(map(language_of, sides[::-1])):
        log.warning(
            "%s gets the %s side and %s the %s side, as their names say",
            names[1],
            sides[0],
            names[0],
            sides[1],
        )
        return names[::-1]
    log.warning(
        "%s gets the %s side and %s the %s side, whatever their names say",
        names[0],
        sides[0],
        names[1],
        sides[1],
    )
    return names


def _keeps_its_lines(corpus: FileCorpus, files: int, kind: str | None) -> bool:
    """Whether the kept pairs can be written just as the input has them."""
    first = corpus.bitexts[0]
    return (
        len({_layout(part) for part in corpus.bitexts}) == 1
        and files == len(first.files)
        and not isinstance(first.format, Records)
        and kind in (None, _kind_of(first))
    )


def _layout(part: Bitext) -> object:
    """Lines of parts can stand in one file only if this is the same."""
    names = ("delimiter", "e_column", "f_column", "labels", "sides")
    columns = (getattr(part.format, name, None) for name in names)
    return type(part.format), part.trimming, part.exchanged, *columns


def _kind_of(part: Bitext) -> str | None:
    """The suffix that suits its lines as they are."""
    if isinstance(part.format, Delimited):
        return {"\t": "tsv", "|||": None}.get(part.format.delimiter, "csv")
    return "jsonl" if isinstance(part.format, JsonLines) else None


def _kept(block: Judged) -> list[Pair]:
    own, kept = block.sentences, (k for k, why in enumerate(block.reasons) if not why)
    fields = {k: {"key": key} for k, key in own.pair_keys.items()} | (own.fields or {})
    return [Pair(own.e[k], own.f[k], fields.get(k, {}), own.keys) for k in kept]


def _convert(kind: str, sides: Sides, schema: Any, pairs: Iterable[Pair], file: IO[bytes]) -> None:
    WRITERS[kind](Pairs(pairs.__iter__, sides, schema), file)


def _converted(convert: Callable[[list[Pair], IO[bytes]], None], block: Judged) -> bytes:
    file = io.BytesIO()
    if pairs := _kept(block):
        convert(pairs, file)
    return file.getvalue()


def _shares(renders: list[Render], block: Judged) -> tuple[Any, list[Any]]:
    return Counter(why or _KEPT for why in block.reasons), [render(block) for render in renders]


def _own_lines(side: int, block: Judged) -> bytes:
    lines = zip(block.sentences.own_lines, block.reasons, strict=True)
    return b"".join(own[side] for own, why in lines if not why)


def _plain_lines(sides: list[int], block: Judged) -> bytes:
    own = block.sentences

    def line(k: int) -> str:
        key = f"{own.pair_keys[k]}\t" if k in own.pair_keys else ""
        texts = (_one_line((own.e, own.f)[side][k]).replace("|||", "| | |") for side in sides)
        return " ||| ".join(key + text for text in texts)

    return encoded_lines(line(k) for k, why in enumerate(block.reasons) if not why)


def _scores(block: Judged) -> bytes:
    rows = zip(block.scores, block.signs.tolist(), strict=True)
    return encoded_lines("\t".join(f"{x:.4f}" for x in (score, *signs)) for score, signs in rows)


def _one_line(sentence: str) -> str:
    return " ".join(sentence.split())


def _rejected(block: Judged) -> bytes:
    return encoded_lines(_rejected_lines(block))


def _rejected_lines(block: Judged) -> Iterator[str]:
    sentences = block.sentences
    for k, reason in enumerate(block.reasons):
        if reason:
            sides = [sentences.e[k], sentences.f[k]]
            if reason == "malformed" and sentences.own_lines:
                sides = [*(line.decode(errors="replace") for line in sentences.own_lines[k]), ""][
                    :2
                ]
            # An apostrophe makes a spreadsheet take a cell for text, and not for a formula.
            cells = ("'" * cell.startswith(tuple('=+-@"')) + cell for cell in map(_one_line, sides))
            yield "\t".join([str(block.first + k + 1), reason, *cells])
