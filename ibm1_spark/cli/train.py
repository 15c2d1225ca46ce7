"""`ibm1 train` and `ibm1 batch`."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from ibm1_spark.cli.console import table, write_lines
from ibm1_spark.cli.parser import given_settings
from ibm1_spark.engines.context import engine_context
from ibm1_spark.runs.attempts import failures_recorded
from ibm1_spark.runs.batch import JobResult, find_jobs, read_batch_file, run_batch
from ibm1_spark.runs.train import run
from ibm1_spark.settings import make_settings, options_from_table, read_toml


def _options(args: Namespace) -> dict[str, Any]:
    path = Path(args.config) if args.config else None
    return (options_from_table(read_toml(path), path) if path else {}) | given_settings(args)


def train(args: Namespace) -> None:
    with failures_recorded(args.out, is_folder=True):
        settings = make_settings(_options(args))
        with engine_context(settings, prefer_spark=True) as context:
            run(context, partial(context.open, args.corpus), args.out, settings)


def batch(args: Namespace) -> int:
    with ExitStack() as stack:
        causes = stack.enter_context(failures_recorded(args.out, is_folder=True))
        if args.corpora.lower().endswith(".toml"):
            settings, jobs = read_batch_file(Path(args.corpora), _options(args))
        else:
            settings, jobs = make_settings(_options(args)), []
        context = stack.enter_context(engine_context(settings, prefer_spark=True))
        jobs = jobs or find_jobs(args.corpora, settings, stack.enter_context(context.scratch()))
        results = run_batch(context, jobs, args.out, settings)
        causes += [f"{result.name}: {result.failure}" for result in results if result.failure]
    heading = ["corpus", "status", "pairs", "skipped", "iterations", "log likelihood", "seconds"]
    write_lines(sys.stdout.buffer, table([heading, *map(_row, results)], right=range(2, 7)))
    return int(any(result.failure for result in results))


def _row(result: JobResult) -> list[str]:
    if result.failure:
        return [result.name, f"failed: {result.failure}"]
    metrics, history = result.metrics, result.metrics["iterations"]
    return [
        result.name,
        "finished before" if result.kept else "ok",
        *(f"{count:,}" for count in (metrics["pairs"], metrics["skipped"], len(history))),
        f"{history[-1]['log_likelihood']:.3f}" if history else "",
        f"{metrics['seconds']:.1f}",
    ]
