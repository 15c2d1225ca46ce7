"""hmm's default iterations follow the size of the corpus."""

import shutil
from collections import Counter

import pytest
from helpers import ROOT, links_in, metrics_in

from ibm1_spark.options import settings
from ibm1_spark.options.settings import Settings

SAVED = ROOT / "tests" / "models" / "v2"


@pytest.mark.parametrize(
    ("given", "pairs", "expected"),
    [
        ({}, 39_999, (4, 4)),
        ({}, 40_000, (3, 3)),
        ({}, 10**9, (2, 2)),
        ({"iterations": 4}, 10**6, (2, 4)),
        ({"ibm1_iterations": 4}, 10**6, (4, 2)),
        ({"epsilon": 0.1}, 10**6, (2, 1000)),
        ({"model": "ibm2"}, 10**6, (5, 5)),
    ],
)
def test_only_counts_that_are_not_given_follow_it(given, pairs, expected):
    chosen = Settings(**{"model": "hmm"} | given).for_corpus(pairs)
    assert (chosen.first_iterations, chosen.max_iterations) == expected


def stages_in(folder):
    return Counter(entry["model"] for entry in metrics_in(folder)["iterations"])


def test_an_earlier_checkpoint_keeps_its_schedule(train, monkeypatch):
    train(SAVED / "corpus.txt", "--model", "hmm", out="usual")
    monkeypatch.setitem(settings.MODELS, "hmm", settings.MODELS["hmm"]._replace(schedule=((1, 2),)))
    train(SAVED / "corpus.txt", "--model", "hmm", out="short")
    assert stages_in("short") == {"ibm1": 2, "hmm": 2}
    more = ["--model", "hmm", "--resume", "--iterations", 4]
    assert "--iterations" in train(SAVED / "corpus.txt", *more, out="short", status=2).err
    shutil.copytree(SAVED / "interrupted-hmm", "run")
    train(SAVED / "corpus.txt", "--model", "hmm", "--resume")
    assert stages_in("run") == {"ibm1": 4, "hmm": 4}
    assert links_in("run") == links_in("usual")
