"""Describe what was decided about a corpus, for people and for metrics.json."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ibm1_spark.corpus.formats.parquet import Parquet
from ibm1_spark.corpus.splits import Bitext, Corpus, FileCorpus
from ibm1_spark.language.text_rules import RAW, TOKENS, UNSEGMENTED, TextRules

log = logging.getLogger(__name__)

_MOST_NAMED = 5
_STYLES = {TOKENS: "in tokens", RAW: "raw text", UNSEGMENTED: "written without spaces"}


def say_choices(corpus: FileCorpus) -> None:
    """Log what any command has decided about its files, where a user might have meant otherwise."""
    _say_parts(part for part in corpus.bitexts if not _is_plain(part))
    passed_over = defaultdict(list)
    for name, reason in corpus.passed_over.items():
        passed_over[reason].append(name)
    for reason, names in passed_over.items():
        log.info("%s: passed over, as %s", _some(names), reason)


def say_rest_of_plan(corpus: Corpus, rules: TextRules) -> None:
    """Log what `say_choices` leaves out, for a run that trains."""
    if isinstance(corpus, FileCorpus):
        _say_parts(filter(_is_plain, corpus.bitexts))
    if rules.styles:
        log.info("%s: %s", corpus.name, _about_text(rules, rules.styles))


def _is_plain(part: Bitext) -> bool:
    return len(_decisions(part)) == 1 and all(file.encoding == "utf-8" for file in part.files)


def _say_parts(parts: Iterable[Bitext]) -> None:
    """Log one line for the files that are read alike."""
    alike = defaultdict(list)
    for part in parts:
        alike["; ".join(_decisions(part))].append(" and ".join(file.name for file in part.files))
    for how, names in alike.items():
        log.info("%s: %s", _some(names), how)


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _decisions(part: Bitext) -> list[str]:
    encodings = " and ".join(dict.fromkeys(file.encoding for file in part.files))
    if isinstance(part.format, Parquet):  # which has no encoding to decide
        said = ["read as parquet", *part.format.choices()]
    elif part.format:
        said = [f"read as {part.format.name}, in {encodings}", *part.format.choices()]
    else:
        said = [f"read as e and f, in {encodings}"]
    if part.preamble:
        said.append("line 1 is the header (--header no makes it a pair)")
    if part.exchanged and part.sides:
        said.append(
            "turned so that e is {} and f is {}, as in the files before".format(*part.sides)
        )
    return said


def _about_text(rules: TextRules, styles: tuple[str, str]) -> str:
    """Say how a corpus is written, and what is done about it without being asked."""
    said = ["e is {} and f is {}".format(*(_STYLES[style] for style in styles))]
    if rules.codes_in_words:
        said.append("markup is left out of the words")
    if any(rules.side_tokenizers) or rules.codes_in_words:
        counted = [
            "the words between spaces" if counts_words else "the tokens in tokenized.txt"
            for counts_words in rules.counts_words
        ]
        if counted[0] != counted[1]:
            counted[0] = "{} for e, and {} for f".format(*counted)
        said.append(f"it is tokenized, and the links count {counted[0]} (--no-tokenize does not)")
    return "; ".join(said)


def plan_record(corpus: Corpus, rules: TextRules) -> dict[str, Any]:
    """Return the plan as metrics.json has it."""
    record: dict[str, Any] = {"sides": corpus.sides and list(corpus.sides)}
    if isinstance(corpus, FileCorpus):
        record["files"] = list(map(_part_record, corpus.bitexts))
        record["passed_over"] = corpus.passed_over
    return record | {"text": rules.as_json()}


def _part_record(part: Bitext) -> dict[str, Any]:
    step = -1 if part.exchanged else 1
    columns = part.format and part.format.keys
    return {
        "names": [file.name for file in part.files[::step]],
        "format": part.writer.name,
        "encodings": [file.encoding for file in part.files[::step]],
        "header_lines": part.lines_before_pairs,
        "columns": list(columns[::step]) if columns else None,
    }
