"""The page in which a reviewer corrects the links of a run's first pairs, and so makes gold."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from ibm1_spark.commands.train.page_files import write_page
from ibm1_spark.commands.train.run_folder import read_metrics
from ibm1_spark.corpus.splits import FileCorpus
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key
from ibm1_spark.errors import InputError
from ibm1_spark.frame.job import Job
from ibm1_spark.frame.page_formats import as_piece, hole, page_format
from ibm1_spark.frame.pages import id_of, rendered
from ibm1_spark.frame.runners.choosing import runner_for
from ibm1_spark.options.settings import options_of
from ibm1_spark.saving.model_files import MODEL, open_model
from ibm1_spark.storage.locations import child
from ibm1_spark.text.texts import Text

log = logging.getLogger(__name__)

PAGE = "correct.html"
_BATCH_BYTES = 1 << 16
_GOLD = {"sure": f"{hole('i')}-{hole('j')}", "possible": f"{hole('i')}?{hole('j')}", "between": " "}


def write_page_to_correct(job: Job, location: str, pairs: int, corpus_location: str | None) -> None:
    metrics = read_metrics(job.scratch.open_folder(location), job.scratch)
    trained = open_model(child(location, MODEL), job.scratch)
    job = _as_in_the_run(job, metrics, is_moved=bool(corpus_location))
    corpus = _corpus_of(job, trained, metrics, corpus_location)
    in_words = replace(trained, by_word=True) if trained.counts_subwords else trained
    runner = runner_for(job, corpus, in_words, streams=True, batch_bytes=_BATCH_BYTES)
    blocks = runner.results(_FirstPairs(in_words, runner.first_pairs, pairs))
    data = {
        "pairs": list(islice(chain.from_iterable(blocks), pairs)),
        "format": page_format(".jsonl", [], _GOLD),
    }
    page = child(location, PAGE)
    # The work belongs to the run, so it is still there in a page with more pairs.
    identity = id_of(page, [metrics["version"], metrics["signature"]])
    html = rendered(
        __package__,
        "correct.html",
        name=metrics["corpus"],
        data=data | {"id": identity, "stem": "gold"},
        joins_subwords=trained.counts_subwords,
    )
    write_page(job.outputs, page, html)
    log.info("wrote %s, with the first %s pairs", page, f"{len(data['pairs']):,}")


def _as_in_the_run(job: Job, metrics: dict[str, Any], is_moved: bool) -> Job:
    """Have a job read text with the run's options. The run has dealt with any doubts about it."""
    recorded = metrics.get("signature", {}).get("settings", {})
    names = (option.name for option in options_of("input"))
    reading = {name: recorded[name] for name in names if name in recorded}
    reading["foreign"] = job.settings.foreign or (None if is_moved else _foreign_of(metrics))
    return replace(job, settings=replace(job.settings, **reading)).accepting("all")


def _foreign_of(metrics: dict[str, Any]) -> str | None:
    """Return the file of f, if the run's corpus was a file of e alone."""
    for part in metrics.get("plan", {}).get("files", ()):
        e, *others = part["names"]
        if others and e == metrics["corpus"]:
            return str(others[0])
    return None


def _corpus_of(
    job: Job, trained: Trained, metrics: dict[str, Any], location: str | None
) -> FileCorpus:
    """Open the corpus that a run was trained on, and refuse any other."""
    advice = "--correct needs the run's corpus, so name it with --corpus, and --foreign if need be"
    if (location := location or metrics["corpus"]) == "-":
        raise InputError(f"the run read standard input; {advice}")
    try:
        corpus = job.open_files(location, trained.reading(job.settings))
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None
    if not metrics["signature"]["corpus"].startswith(corpus.fingerprint):
        raise InputError(f"{location}: is not the text that the run was trained on; {advice}")
    return corpus


@dataclass(frozen=True)
class _FirstPairs:
    """The task that gives the words and links of a block, if it has any of the first pairs."""

    trained: Trained
    first_pairs: dict[Key, int]
    count: int

    def __call__(self, key: Key, text: Text) -> list[dict[str, Any]]:
        wanted = max(self.count - self.first_pairs[key], 0)
        return list(islice(self._pairs(text), wanted))

    def _pairs(self, text: Text) -> Iterator[dict[str, Any]]:
        decoder = Decoder.of(self.trained, text)
        shown, links, _ = decoder.as_shown(decoder.align().links)
        for k, is_kept in enumerate(text.kept.tolist()):
            words = {"e": shown.e.sentence(k), "f": shown.f.sentence(k)}
            words = words if is_kept else {"e": [], "f": []}
            # With its words, the gold is refused for any other corpus or tokens.
            line = json.dumps(words | {"links": hole("links")}, ensure_ascii=False)
            yield words | {"links": links.of_pair(k), "line": as_piece(f"{line}\n")}
