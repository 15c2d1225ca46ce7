"""Save one model of each kind. `python tests/saving/freezing.py DIR` does that for a release."""

import json
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

import ibm1_spark
from ibm1_spark.saving.checkpoints import Checkpoints

SAVED = Path(__file__).parents[1] / "models"
CORPUS = SAVED / "v4" / "corpus.txt"
TRAININGS = {
    "ibm1": {"direction": "both"},
    "ibm2": {"model": "ibm2", "direction": "both"},
    "diagonal": {"model": "diagonal", "direction": "both"},
    "hmm": {"model": "hmm"},
    "tokenizing": {"model": "hmm", "tokenize": True, "inline_tags": True},
    "placeholders": {"model": "hmm", "tokenize": True, "placeholders": "all"},
    "subwords": {"model": "hmm", "subwords": "bpe"},
}
INTERRUPTED = ("ibm2", "hmm")
PAIRS = [
    ("the woman buys a red car .", "la femme achète une voiture rouge ."),
    ("The <b>teachers</b> see Paris.", "Les professeurs voient Paris."),
    ("%s buys a **red** car", "%s achète une voiture rouge"),
    ("the wo@@ man reads", "la fem@@ me lit"),
]


def _tuned(aligner):
    """Tuning keeps its trees only if they help, so the gold leaves every article unlinked."""
    gold = [
        [(i, j) for i, j in found.links if found.e[i] not in ("the", "a")]
        for found in aligner.align_corpus(CORPUS)
    ]
    tuned = aligner.tune(CORPUS, gold)
    assert tuned.metrics["tuned"]
    return tuned


def _save_checkpoint(model, folder):
    save = Checkpoints.save

    def save_and_stop(checkpoints, *arguments):
        save(checkpoints, *arguments)
        if checkpoints.exist():
            raise KeyboardInterrupt

    with mock.patch.object(Checkpoints, "save", save_and_stop), suppress(KeyboardInterrupt):
        ibm1_spark.train(CORPUS, out=folder, model=model)


def freeze(folder):
    """Write the models, two checkpoints, and the links and scores that the models give."""
    aligners = {name: ibm1_spark.train(CORPUS, **options) for name, options in TRAININGS.items()}
    raw = [
        [" ".join(side).replace(" .", ".") for side in (x.e, x.f)]
        for x in aligners["hmm"].align_corpus(CORPUS)
    ]
    aligners["raw"] = ibm1_spark.train(raw, model="hmm")
    aligners["tuned"] = _tuned(aligners["hmm"])
    expected = {}
    for name, aligner in aligners.items():
        aligner.save(folder / name)
        expected[name] = [
            [e, f, str(aligner.align(e, f)), round(aligner.score(e, f, direction="both"), 5)]
            for e, f in PAIRS
        ]
    for model in INTERRUPTED:
        _save_checkpoint(model, folder / f"interrupted-{model}")
    shutil.copy(CORPUS, folder)
    text = json.dumps(expected, indent=1, ensure_ascii=False)
    (folder / "expected.json").write_text(text + "\n", encoding="utf-8")


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}/{key}"
            yield from _keys(inner, f"{path}/{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, path)


def layout_of(folder):
    """The names of all files, JSON keys and arrays in the models under a folder."""
    found = set()
    for description in folder.rglob("model.json"):
        model = description.parent
        names = [path.name for path in model.iterdir()]
        names += _keys(json.loads(description.read_text(encoding="utf-8")))
        with np.load(model / "arrays.npz") as arrays:
            names += (f"{name} {x.dtype} in {x.ndim} dimensions" for name, x in arrays.items())
        found |= {f"{model.relative_to(folder)}: {name}" for name in names}
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as room:
        freeze(Path(room))
        shutil.copytree(room, sys.argv[1])
