"""Fill the report's templates. Everything from a corpus is escaped, and its amount is bounded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from ibm1_spark.alignment.grid import grid_svg
from ibm1_spark.commands.train.curves import curves_of
from ibm1_spark.commands.train.samples import Sample, divide
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.lexicon import entries
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.frame.pages import file_name, rendered
from ibm1_spark.language.text_rules import TextRules
from ibm1_spark.options.declaring import declared, flag
from ibm1_spark.options.settings import MODELS, options_of
from ibm1_spark.text.survey import describe_skipped
from ibm1_spark.text.texts import to_text

_LEXICON_WORDS, _TRANSLATIONS, _LONGEST_WORD = 3000, 5, 40


def report_page(trained: Trained, metrics: dict[str, Any], samples: list[Sample]) -> str:
    first, doubtful = divide(samples)
    return rendered(
        __package__,
        "report.html",
        metrics=metrics,
        skipped=describe_skipped(metrics["skipped_by_cause"]).capitalize(),
        settings=_settings(trained),
        curves=curves_of(metrics),
        lexicon=_lexicon(trained),
        reverse=trained.rule.directions[0] == "reverse",
        first=list(_figures(trained, first)),
        doubtful=list(_figures(trained, doubtful)),
    )


def index_page(rows: Sequence[tuple[str, dict[str, Any], str | None]]) -> str:
    """Render the index. A row is a corpus's name, its metrics, and why it failed if it did."""
    curves = [(name, curve) for name, metrics, _ in rows for curve in curves_of(metrics)]
    return rendered(__package__, "index.html", rows=rows, curves=curves)


def _settings(trained: Trained) -> dict[str, Any]:
    rule = trained.rule
    model = trained.settings.get("model")
    options = options_of("model", "text")
    applying = {option.name for option in options if model in (declared(option).models or MODELS)}
    chosen = {name: value for name, value in trained.settings.items() if name in applying}
    chosen["direction"] = "both" if len(rule.directions) == 2 else rule.directions[0]
    chosen["lowercase"] = trained.indexer.text_rules.lowercase
    chosen |= {"symmetrize": rule.symmetrize, "threshold": rule.threshold}
    return {flag(name): _shown(value) for name, value in chosen.items() if value is not None}


def _shown(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ", ".join(map(file_name, value))
    return file_name(value) if isinstance(value, str) else value


def _lexicon(trained: Trained) -> list[Any]:
    """Return [word, count, [[translation, probability], ...]] for the most frequent words."""
    direction = trained.rule.directions[0]
    given, _ = trained.vocabularies(direction)
    ids = range(1, min(len(given), _LEXICON_WORDS + 1))
    rows = entries(trained, direction, ids, _TRANSLATIONS, floor=0.005)
    return [
        [
            word[:_LONGEST_WORD],
            int(given.counts[e]),
            [[f[:_LONGEST_WORD], round(p, 3)] for f, p in best],
        ]
        for e, (word, best) in zip(ids, rows, strict=True)
    ]


def _figures(trained: Trained, samples: list[Sample]) -> Iterator[dict[str, Any]]:
    if not samples:
        return
    # The samples are what the links count. Only words between spaces are still to be tokenized.
    rules = trained.indexer.text_rules
    e_kind, f_kind = (" ".join if counts_words else list for counts_words in rules.counts_words)
    pairs = sentences_from_pairs((e_kind(sample.e), f_kind(sample.f)) for sample in samples)
    text = to_text(pairs, rules if any(rules.counts_words) else TextRules())
    for sample, alignment in zip(
        samples, Decoder.of(replace(trained, by_word=True), text).alignments(), strict=True
    ):
        sure = None if sample.sure is None else {(i, j) for i, j in sample.sure}
        possible = {(i, j) for i, j in sample.possible or ()}
        yield {"sample": sample, "grid": Markup(grid_svg(alignment, sure, possible))}
