"""How well `filter` tells misaligned pairs from valid ones, as ParaCrawl's judges labelled them."""

import json
import logging
import subprocess

import numpy as np
from bench import IBM1, Bench, heading, row, start

from ibm1_spark import jobs
from ibm1_spark.commands.filter.scores import USUAL_CUT

LANGUAGES = "de", "fr", "fi"


def _figures(bench: Bench, language: str, with_model: bool) -> list[float]:
    corpus = bench.data / "crawl" / f"en-{language}.jsonl"
    columns = f"en,{language}"
    model = [bench.work / "run"] if with_model else []
    if with_model:
        options = {"model": "hmm", "tokenize": True, "engine": "local", "overwrite": True}
        jobs.train(corpus, columns=columns, out=model[0], **options)
    command = [*IBM1, "filter", *model, corpus, "--columns", columns, "--scores"]
    lines = subprocess.run(
        list(map(str, command)), capture_output=True, check=True
    ).stdout.splitlines()
    scores = np.array([float(line.split()[0]) for line in lines[1:]])
    labels = np.array([json.loads(line)["label"] for line in corpus.read_bytes().splitlines()])
    valid, misaligned = scores[labels == "V"], scores[labels == "A"]
    area = (valid[:, None] > misaligned).mean() + (valid[:, None] == misaligned).mean() / 2
    return [100 * x for x in (area, (misaligned < USUAL_CUT).mean(), (valid < USUAL_CUT).mean())]


def judged(bench: Bench) -> None:
    heading("%", "AUC", "Misaligned pairs rejected", "Valid pairs lost")
    for name, with_model in (("Without a model", False), ("With an hmm of the same pairs", True)):
        figures = [_figures(bench, language, with_model) for language in LANGUAGES]
        for language, some in zip(LANGUAGES, figures, strict=True):
            row(f"{name}, {language}", *some)
        row(f"{name}, mean", *np.mean(figures, axis=0).tolist())


def main() -> None:
    logging.disable(logging.WARNING)
    bench, parts = start(__doc__, judged)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
