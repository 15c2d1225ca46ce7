"""How far each kernel is, on one core, from the limit that memory bandwidth sets."""

import os
import time
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from bench import Bench, heading, row, start

import ibm1_spark


def _walked(walk: Any, more_a_cell: int = 0) -> int:
    """Each f token fetches its occurrence, and its e sentence with the four numbers before it."""
    cells, tokens = (x[walk.last] - x[walk.first] for x in (walk.cells, walk.word_starts))
    return int((4 + more_a_cell) * cells + 20 * tokens)


def _e_step(walk: Any, layout: Any, more_a_cell: int = 0) -> int:
    entries = layout.starts[walk.last] - layout.starts[walk.first]
    return _walked(walk, more_a_cell) + 12 * int(entries)


# The bytes that a call reads and writes, apart from the vectors that stay in the cache.
BYTES: dict[str, Callable[..., int]] = {
    "corpus.text:_number_tokens": lambda *x: int((x[3] - x[2]).sum() + 4 * x[5][-1]),
    "models.positions:_count_priors": lambda *x: _walked(x[0]) + 8 * x[3].starts[-1],
    "models.ibm1:_e_step": lambda *x: _e_step(x[0], x[1]),
    "models.ibm2:_e_step": lambda *x: _e_step(x[0], x[1], 20),
    "models.diagonal:_e_step": lambda *x: _e_step(x[0], x[1]),
    "models.table:_add_by_e": lambda *x: 2 * x[1].nbytes,
    "models.table:_scale_by_e": lambda *x: 3 * x[1].nbytes,
    "models.diagonal:_variational_bayes": lambda *x: 3 * x[1].nbytes,
    "models.independent:_decode": lambda *x: _walked(x[0]) + 2 * x[2].nbytes + 3 * x[8][0].nbytes,
    "models.hmm.cells:_look_up": lambda *x: _walked(x[0], 4) + 2 * x[2].nbytes,
    "models.hmm.agreement:_run": lambda *x: 4 * x[1].starts[-1] * (len(x[1].values) + 1),
    "models.hmm.cells:_count_cells": lambda *x: _walked(x[0], 4) + 8 * x[4].starts[-1],
}


def _copy_rate() -> float:
    """Bytes read and written in a second, between arrays that no cache holds."""
    source, target = np.ones((2, 1 << 29), np.uint8)
    started = time.perf_counter()
    for _ in range(8):
        np.copyto(target, source)
    return 8 * 2 * len(source) / (time.perf_counter() - started)


def kernels(bench: Bench) -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    moved, seconds = Counter[str](), dict.fromkeys(BYTES, 0.0)

    def watch(name: str) -> None:
        path, function = name.split(":")
        module = import_module(f"ibm1_spark.{path}")
        kernel = getattr(module, function)

        def timed(*arguments: Any) -> Any:
            loaded, started = bool(kernel.signatures), time.perf_counter()
            result = kernel(*arguments)
            seconds[name] += loaded * (time.perf_counter() - started)
            moved[name] += loaded * BYTES[name](*arguments)
            return result

        setattr(module, function, timed)

    for name in BYTES:
        watch(name)
    for model in ("ibm1", "ibm2", "diagonal", "hmm"):
        options: Any = {"model": model, "iterations": 4, "overwrite": True, "no_report": True}
        ibm1_spark.train(bench.corpus("eng-fra"), out=bench.work / "run", **options)
    limit = _copy_rate()
    heading(f"Kernel; a copy moves {limit / 1e9:.1f} GB/s", "GB/s", "Times the limit's time")
    for name in BYTES:
        row(name, moved[name] / seconds[name] / 1e9, limit * seconds[name] / moved[name])


def main() -> None:
    bench, parts = start(__doc__, kernels)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
