"""The options that commands share, in their groups. A command names those that it takes."""

import math
import re
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, NamedTuple

from ibm1_spark.errors import InputError
from ibm1_spark.options.accepted import DOUBTS, Accepted
from ibm1_spark.options.declaring import (
    INPUT,
    MODEL,
    declared,
    option,
    refuse_unknown,
)
from ibm1_spark.options.reading import REPAIRS, Reading
from ibm1_spark.options.strictness import Strictness

LONGEST_SENTENCE = 10_000


class ModelKind(NamedTuple):
    """This is what the settings need to know of a model, whose code is in `models/<name>`."""

    iterations: int
    ibm1_iterations: int | None = None  # that come first
    joint: bool = False  # it trains both directions at once, and chooses links by a threshold
    ignores_case: bool = False
    longest_sentence: int = LONGEST_SENTENCE
    # From so many pairs on, both counts are this; a large corpus needs fewer iterations.
    schedule: tuple[tuple[int, int], ...] = ()
    floor: float = 0.0  # of t(f|e), unless --prune is given


# Most of a table sinks below this within twenty iterations. docs/models.md has the comparison.
DEAD = 1e-9

MODELS = {
    "ibm1": ModelKind(20, floor=DEAD),
    "ibm2": ModelKind(5, ibm1_iterations=5, floor=DEAD),
    "diagonal": ModelKind(4),
    # Its lattices take 256 n m bytes in each task.
    "hmm": ModelKind(
        4,
        ibm1_iterations=4,
        joint=True,
        ignores_case=True,
        longest_sentence=2000,
        schedule=((40_000, 3), (100_000, 2)),
    ),
}
INPUT_FORMATS = (
    "handout", "bars", "tsv", "csv", "alternating", "jsonl", "parquet", "tmx", "xliff", "po", "xlsx"
)  # fmt: skip
FAST_ALIGN = "fast_align"  # an input format that only `ibm1 fast-align` uses
PLACEHOLDERS = ("printf", "braces", "numbered", "markdown", "html")
OUTPUT_FORMATS = ("pharaoh", "handout", "giza", "naacl", "jsonl", "words")
SUBWORDS = ("bpe", "sentencepiece", "wordpiece")
SYMMETRIZATIONS = ("intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and")
MAX_TENSION = 50.0  # exp(tension) has to fit a float32 with room to spare

_ITERATIONS_UNDER_A_RULE = 1000


GROUP_TITLES = {
    "model": "model",
    "links": "links",
    "encoder_work": "an encoder's work",
    "text": "text",
    "input": "reading",
    "gold": "evaluation",
    "engine": "engine",
    "table": "a large table",
    "output": "a large output",
    "run": "running",
}


def _option(group: str, kind: type, default: Any, help: str, **more: Any) -> Any:
    return option(kind, default, help, group=group, **more)


@dataclass(frozen=True)
class Settings:
    # fmt: off
    model: str = _option(
        "model", str, "ibm1", "the model to train; hmm with --encoder", choices=tuple(MODELS))
    iterations: int | None = _option(
        "model", int, None, "EM iterations, or their upper bound under a stopping rule "
        "(default: ibm1 20, ibm2 5, diagonal 4, hmm 2 to 4; 1000 under a rule)", limits=(0, 10**6))
    epsilon: float | None = _option(
        "model", float, None, "stop when the mean log likelihood gains less than X",
        limits=(1e-300, math.inf))
    parameter_epsilon: float | None = _option(
        "model", float, None, "stop when no t(f|e) moves by X or more", limits=(1e-300, math.inf))
    no_null: bool = _option(
        "model", bool, False, "leave out the NULL word", models=("ibm1", "ibm2", "diagonal"))
    direction: str | None = _option(
        "model", str, None, "forward generates f from e (default: forward; both for hmm and "
        "with --symmetrize)", choices=("forward", "reverse", "both"))
    prune: float | None = _option(
        "model", float, None, "drop entries with t(f|e) below X, which leaves each e at most 1/X; "
        f"0 keeps all (default: {DEAD:g} for ibm1 and ibm2)", limits=(0, 0.5))
    ibm1_iterations: int | None = _option(
        "model", int, None, "Model 1 iterations that come first (default: ibm2 5, hmm 2 to 4)",
        limits=(1, 10**6), models=("ibm2", "hmm"))
    p0: float = _option(
        "model", float, 0.08, "diagonal: the probability of NULL", limits=(0, 0.999),
        models=("diagonal",))
    tension: float = _option(
        "model", float, 4.0, "diagonal: the starting pull towards the diagonal",
        limits=(0, MAX_TENSION), models=("diagonal",))
    fixed_tension: bool = _option(
        "model", bool, False, "diagonal: do not learn the tension", models=("diagonal",))
    alpha: float = _option(
        "model", float, 0.01, "diagonal: the prior of variational Bayes; 0 for plain EM",
        limits=(0, 1e6), models=("diagonal",))
    alignments: tuple[str, ...] = _option(
        "model", tuple, (), "count the table from these links, without EM; several files share "
        "each pair's weight", role=INPUT, models=("ibm1",))
    start_from: str | None = _option(
        "model", str, None, "continue this saved model, whose counts become a prior; its kind, "
        "direction and text rules hold", role=MODEL)
    dictionary: str | None = _option(
        "model", str, None, "word pairs, each with a weight or 1, to add as counts", role=INPUT)

    symmetrize: str | None = _option(
        "links", str, None, "how to join two directions (default: grow-diag-final-and; posterior "
        "decoding for hmm)", choices=SYMMETRIZATIONS, metavar="METHOD")
    threshold: float | None = _option(
        "links", float, None, "with hmm or an encoder: keep links whose posterior passes X; raise "
        "it for precision, lower it for recall", limits=(1e-6, 1), models=("hmm",))
    format: str = _option("links", str, "pharaoh", "how links are written", choices=OUTPUT_FORMATS)
    link_level: str | None = _option(
        "links", str, None, "what the links count (default: the words between spaces; tokens with "
        "--tokenize, and pieces with --subwords)", choices=("subword", "token", "word"))
    encoder: str | None = _option(
        "links", str, None, "a pretrained encoder to choose links with: a folder, or a name on the "
        "Hugging Face Hub, which may end in @REVISION", metavar="NAME")
    encoder_layer: int | None = _option(
        "links", int, None, "the encoder's layer to use (default: chosen in training, or two "
        "thirds up)", limits=(1, 1000))

    encoder_share: float | None = _option(
        "encoder_work", float, None, "encode only this share of the text: the pairs that the model "
        "doubts most", limits=(0.001, 1))
    device: str = _option(
        "encoder_work", str, "auto", "where an encoder runs: cpu, cuda, cuda:1 or any other of "
        "torch's; auto takes a GPU if there is one", metavar="NAME")

    lowercase: bool = _option("text", bool, False, "ignore case (hmm always does)")
    tokenize: bool = _option(
        "text", bool, False, "split both sides into tokens, and have the links count those")
    no_tokenize: bool = _option(
        "text", bool, False, "take whatever stands between two spaces for a word, even in raw text")
    inline_tags: bool = _option(
        "text", bool, False, "take XML and HTML tags for the edges of tokens, and not for words")
    placeholders: str | None = _option(
        "text", str, None, "take these for inline codes, and not for words: all, none, or some of "
        + ",".join(PLACEHOLDERS), metavar="KINDS", joins_lists=True)
    subwords: str | None = _option(
        "text", str, None, "the text is in such pieces; join them into words", choices=SUBWORDS)
    max_length: int = _option(
        "text", int, 1000, "skip a pair that has a longer side", limits=(1, LONGEST_SENTENCE))

    foreign: str | None = _option(
        "input", str, None, "the f side; the corpus then holds the e side alone", role=INPUT)
    input_format: str | None = _option(
        "input", str, None, "default: detected", choices=INPUT_FORMATS)
    encoding: str | None = _option("input", str, None, "default: detected", metavar="NAME")
    columns: str | None = _option(
        "input", str, None, "the e and f columns, fields or languages, by name or by number "
        "from 1", metavar="E,F", joins_lists=True)
    header: str | None = _option(
        "input", str, None, "whether a TSV or CSV file has a header (default: detected)",
        choices=("yes", "no"))
    sheet: str | None = _option(
        "input", str, None, "the sheet to read, if several have text", metavar="NAME")
    as_is: str | None = _option(
        "input", str, None, "what the reader is not to detect and remove: all, or some of "
        + ",".join(REPAIRS), metavar="KINDS", joins_lists=True)
    accept: str | None = _option(
        "input", str, None, "go on with input that is refused as a likely mistake: all, or some of "
        + ",".join(DOUBTS), metavar="KINDS", joins_lists=True)
    on_error: str = _option(
        "input", str, "refuse", "what to do with a malformed pair", choices=("refuse", "skip"))

    gold: str | None = _option(
        "gold", str, None, "score the links against these gold links", role=INPUT)
    gold_one_based: bool = _option("gold", bool, False, "the gold's i-j links count from 1")
    gold_zero_based: bool = _option("gold", bool, False, "the gold's links count from 0")
    gold_swapped: bool = _option("gold", bool, False, "the gold gives the f index first")

    engine: str | None = _option(
        "engine", str, None, "local uses threads and no JVM", choices=("spark", "local"))
    master: str | None = _option("engine", str, None, "the Spark master", metavar="URL")
    partitions: int | None = _option(
        "engine", int, None, "parts to cut the corpus into (default: by cores)", limits=(1, 10**6))

    table: str = _option(
        "table", str, "auto", "on Spark, give every task the whole table, or shard it; auto shards "
        "one that would not fit", choices=("auto", "broadcast", "sharded"))
    memory: str | None = _option(
        "table", str, None, "the memory that a machine has for the table, such as 16g "
        "(default: detected)", metavar="SIZE")

    parts: bool = _option(
        "output", bool, False, "leave each large output as a folder of numbered parts")

    checkpoint_every: int = _option(
        "run", int, 5, "iterations between checkpoints; 0 for none", limits=(0, 10**6))
    resume: bool = _option("run", bool, False, "continue from the checkpoint in the output folder")
    overwrite: bool = _option("run", bool, False, "replace earlier output")
    no_report: bool = _option("run", bool, False, "do not write report.html")
    # fmt: on

    given: tuple[str, ...] = field(default=(), compare=False)  # the options that the user named

    @property
    def kind(self) -> ModelKind:
        return MODELS[self.model]

    @property
    def directions(self) -> tuple[str, ...]:
        implied = "both" if self.kind.joint or self.symmetrize else "forward"
        direction = self.direction or implied
        return ("forward", "reverse") if direction == "both" else (direction,)

    @property
    def max_iterations(self) -> int:
        if self.iterations is not None:
            return self.iterations
        if self.epsilon is not None or self.parameter_epsilon is not None:
            return _ITERATIONS_UNDER_A_RULE
        return self.kind.iterations

    @property
    def floor(self) -> float:
        """Return the t(f|e) below which an M-step drops an entry."""
        return self.kind.floor if self.prune is None else self.prune

    @property
    def first_iterations(self) -> int:
        return self.ibm1_iterations or self.kind.ibm1_iterations or 0

    @property
    def follows_size(self) -> bool:
        """Tell whether the number of iterations is left to the size of the corpus."""
        rules = (self.iterations, self.epsilon, self.parameter_epsilon)
        return bool(self.kind.schedule) and rules == (None, None, None)

    def for_corpus(self, pairs: int) -> "Settings":
        """Fill in the iterations that the size of the corpus calls for, where none were given."""
        iterations = None
        for least_pairs, count in self.kind.schedule:
            if pairs >= least_pairs:
                iterations = count
        return self.with_schedule(iterations, iterations)

    def with_schedule(self, first: int | None, iterations: int | None) -> "Settings":
        """Set the iterations that the user has not given. None is the model's usual count."""
        if not self.kind.schedule:
            return self
        first = self.ibm1_iterations or first or self.kind.ibm1_iterations
        if not self.follows_size:
            return replace(self, ibm1_iterations=first)
        return replace(self, ibm1_iterations=first, iterations=iterations or self.max_iterations)

    @property
    def reading(self) -> Reading:
        """Return what a reader needs of these options."""
        return Reading(
            foreign=self.foreign,
            input_format=self.input_format,
            encoding=self.encoding,
            columns=self.columns,
            header=self.header,
            sheet=self.sheet,
            as_is=frozenset(listed(self.as_is)),
            skips_malformed=self.on_error == "skip",
            inline_tags=self.inline_tags,
        )

    @property
    def strictness(self) -> Strictness:
        """Return what the checks of a text need of these options."""
        reading = self.reading
        return Strictness(
            accepted=self.accepted,
            skips_malformed=reading.skips_malformed,
            wrappings=tuple(filter(reading.repairs, Strictness.wrappings)),
            keeps_words_whole=self.keeps_words_whole,
        )

    @property
    def accepted(self) -> Accepted:
        return Accepted(frozenset(listed(self.accept)))

    @property
    def placeholder_kinds(self) -> tuple[str, ...]:
        return placeholder_kinds(self.placeholders)

    def accepting(self, *doubts: str) -> "Settings":
        return replace(self, accept=",".join([*listed(self.accept), *doubts]))

    @property
    def keeps_words_whole(self) -> bool:
        """Tell whether the user has turned off the tokenizing of raw text."""
        is_declined = "tokenize" in self.given and not self.tokenize
        return self.no_tokenize or is_declined or "all" in listed(self.as_is)

    @property
    def memory_bytes(self) -> int | None:
        return parse_size(self.memory) if self.memory else None

    def of_groups(self, *groups: str) -> dict[str, Any]:
        return {shared.name: getattr(self, shared.name) for shared in options_of(*groups)}


OPTIONS = {shared.name: shared for shared in fields(Settings) if shared.metadata}


@dataclass(frozen=True)
class Continuing(Settings):
    """These are the settings under --start-from.

    They are not complete, or checked together, until that model is open.
    """


def listed(text: str | None) -> list[str]:
    return [word.strip() for word in text.split(",")] if text else []


def placeholder_kinds(text: str | None) -> tuple[str, ...]:
    """Return the kinds of placeholder that a text with commas names, in their usual order."""
    named = [name for name in listed(text) if name]
    refuse_unknown(named, ["all", "none", *PLACEHOLDERS], "--placeholders value")
    return tuple(kind for kind in PLACEHOLDERS if kind in named or "all" in named)


def options_of(*names: str) -> list[Field[Any]]:
    """Return the options that have these names, or are in these groups."""
    return [x for x in OPTIONS.values() if declared(x).group in names or x.name in names]


def parse_size(text: str) -> int:
    """Return the bytes in a size that is written as Spark writes them, such as 512m or 16g."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt])i?b?", text.strip().lower())
    if not match:
        raise InputError(f"cannot read the size {text!r}; write it as 512m or 16g")
    return int(float(match[1]) * 1024 ** ("kmgt".index(match[2]) + 1))
