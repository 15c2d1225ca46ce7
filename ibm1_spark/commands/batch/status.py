"""What became of each corpus: batch.json, and the mark in the folder of one that failed."""

import json
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ibm1_spark.commands.train.metrics import now
from ibm1_spark.commands.train.run_folder import BATCH, SET_ASIDE
from ibm1_spark.saving.batches import FAILED
from ibm1_spark.storage.folders import File, Folder
from ibm1_spark.storage.locks import locked
from ibm1_spark.storage.publishing import is_publishing, write_atomically
from ibm1_spark.version import __version__

_FIGURES = ("model", "pairs", "skipped", "e_words", "f_words", "aer", "seconds", "finished")
_BETWEEN_WRITES = 5.0  # seconds


class CorpusResult(NamedTuple):
    name: str
    metrics: dict[str, Any]
    failure: str | None = None
    kept: bool = False  # its folder has an earlier run, which is left as it was


class BatchStatus:
    """This keeps batch.json up to date, so that a batch that is killed does not look complete."""

    def __init__(self, folder: Folder, names: Sequence[str], application: str | None) -> None:
        self._file = File(folder, BATCH)
        self._results: dict[str, CorpusResult | None] = dict.fromkeys(names)
        self._about = {"version": __version__, "application": application, "started": now()}
        self._write()

    @property
    def results(self) -> list[CorpusResult]:
        """Return the results so far, in the order of the names."""
        return [result for result in self._results.values() if result]

    def add(self, result: CorpusResult) -> None:
        self._results[result.name] = result
        if all(self._results.values()) or time.monotonic() > self._written + _BETWEEN_WRITES:
            self._write()

    def _write(self) -> None:
        is_over = all(self._results.values())
        outcome = "failed" if any(result.failure for result in self.results) else "ok"
        record = self._about | {
            "finished": now() if is_over else None,
            "status": outcome if is_over else "unfinished",
            "corpora": [{"name": name} | _entry(x) for name, x in self._results.items()],
        }
        write_atomically(self._file, (json.dumps(record, indent=2) + "\n").encode())
        self._written = time.monotonic()


def _entry(result: CorpusResult | None) -> dict[str, Any]:
    if not result:
        return {"status": "unfinished"}
    if result.failure:
        return {"status": "failed", "error": result.failure}
    metrics = result.metrics
    history = metrics["iterations"]
    return {
        "status": "ok",
        "finished_before": result.kept,
        **{name: metrics[name] for name in _FIGURES if name in metrics},
        "iterations": len(history),
        "log_likelihood": history[-1]["log_likelihood"] if history else None,
    }


def mark_as_failed(folder: Folder, cause: str) -> None:
    """Take from a corpus's folder what says that it is complete. An earlier model stays."""
    with locked([folder]):
        if not is_publishing(folder):
            write_atomically(File(folder, FAILED), f"{cause}\n".encode(errors="replace"))
            for name, other_name in SET_ASIDE.items():
                if folder.is_file(name):
                    folder.rename(name, other_name)
