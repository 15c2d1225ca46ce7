"""The commands that print what their job returns. Each imports its job only when it runs."""

import json as json_module
import sys
from typing import Any

from ibm1_spark.cli.console import table
from ibm1_spark.output.outputs import write_lines


def batch(**arguments: Any) -> int:
    from ibm1_spark.fitting.batch import batch

    results = batch(**arguments)
    rows = [["corpus", "status", "pairs", "skipped", "iterations", "log likelihood", "seconds"]]
    for name, metrics, failure, kept in results:
        if failure:
            rows.append([name, f"failed: {failure}"])
            continue
        history = metrics["iterations"]
        counts = [f"{n:,}" for n in (metrics["pairs"], metrics["skipped"], len(history))]
        likelihood = f"{history[-1]['log_likelihood']:.3f}" if history else ""
        status = "finished before" if kept else "ok"
        rows.append([name, status, *counts, likelihood, f"{metrics['seconds']:.1f}"])
    write_lines(sys.stdout.buffer, table(rows, right=range(2, 7)))
    return int(any(result.failure for result in results))


def tune(**arguments: Any) -> None:
    from ibm1_spark.fitting.tuned_model import tune

    metrics = tune(**arguments)
    before, after = (f"{100 * metrics[f'aer_{when}']:.2f}%" for when in ("before", "after"))
    print(f"AER {before} before and {after} after, cross-validated on {metrics['pairs']:,} pairs")


def evaluate(json: bool, **arguments: Any) -> None:
    from ibm1_spark.alignment.evaluate import describe
    from ibm1_spark.commands.evaluate import evaluate

    scores = evaluate(**arguments)
    print(json_module.dumps(scores) if json else describe(scores, scores["pairs"]))
