"""Fit a classifier of links to a little gold, and tell by cross-validation whether it helps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.alignment.evaluate import Agreement
from ibm1_spark.alignment.links import Links
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.decoding.classifier import DEPTH, LEAVES, Classifier, Trees, first_odds
from ibm1_spark.decoding.features import FORWARD, MEAN, REVERSE, WORD_IDS
from ibm1_spark.errors import InputError, missing_extra, one_line
from ibm1_spark.kernels.jit import Floats

LEAST_PAIRS = 10
_FOLDS = 5
_TREES = 200
_NAMED_WORDS, _LEAST_NAMED = 40, 8  # a tree may ask for the commonest words, if seen this often
_BOOSTING = {
    "objective": "cross_entropy",
    "learning_rate": 0.1,
    "max_depth": DEPTH,
    "num_leaves": LEAVES,
    "min_data_in_leaf": 10,
    "lambda_l2": 3.0,
    "extra_trees": True,
    "feature_fraction": 0.4,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "seed": 0,
    "verbosity": -1,
}


@dataclass(frozen=True)
class Tuning:
    classifier: Classifier
    before: float  # the plain decoder's AER
    after: float  # on pairs that were held out in turn


def lightgbm() -> Any:
    try:
        import lightgbm
    except ImportError:
        raise missing_extra("tuning", "lightgbm", "tune") from None
    except OSError as error:  # it is installed, but its library cannot be loaded
        raise InputError(
            f"tuning needs LightGBM, which cannot be loaded ({one_line(error)[:200]}); install "
            "OpenMP, as with 'brew install libomp' or 'apt install libgomp1'"
        ) from None
    return lightgbm


def tune(candidates: Links, features: Floats, plain: Links, gold: LinkFile) -> Tuning:
    """Fit a classifier of links.

    A link's target is what it adds to the AER's numerator: 1 if sure, and a half if possible.

    A link then lowers the AER if its expected target is above (1 - AER) / 2.
    """
    targets = np.mean([np.isin(candidates.codes, x.codes) for x in (gold.sure, gold.links)], axis=0)
    columns, tests = _with_named_words(features)
    odds = first_odds(features[:, MEAN])
    folds = candidates.pair % _FOLDS
    held_out = np.zeros(len(targets))
    for held in (folds == fold for fold in np.unique(folds)):
        if not held.all():
            booster = _fit(columns[~held], targets[~held], odds[~held])
            held_out[held] = booster.predict(columns[held], raw_score=True, num_threads=1)
    probabilities = 1 / (1 + np.exp(-held_out - odds))

    def error(threshold: float) -> float:
        kept = probabilities > threshold
        return Agreement.of(candidates.chosen(kept), gold).aer

    threshold = float(np.clip((1 - error(0.45)) / 2, 0.25, 0.5))
    trees = _as_arrays(_fit(columns, targets, odds), features.shape[1], tests)
    return Tuning(Classifier(trees, threshold), Agreement.of(plain, gold).aer, error(threshold))


def _with_named_words(features: Floats) -> tuple[Floats, list[tuple[int, float]]]:
    """Add a column for each (feature, id) that says whether it is that word."""
    tests = []
    for feature in WORD_IDS:
        ids, counts = np.unique(features[:, feature], return_counts=True)
        commonest = np.argsort(-counts, kind="stable")[:_NAMED_WORDS]
        tests += [(feature, float(ids[k])) for k in commonest if counts[k] >= _LEAST_NAMED]
    named = [features[:, feature] == word for feature, word in tests]
    return np.column_stack([features, *named]).astype(np.float32), tests


def _fit(columns: Floats, targets: NDArray[Any], odds: Floats) -> Any:
    rising = [int(k in (MEAN, FORWARD, REVERSE)) for k in range(columns.shape[1])]
    settings = _BOOSTING | {"monotone_constraints": rising}
    data = lightgbm().Dataset(columns, targets, init_score=odds, params=settings)
    return lightgbm().train(settings, data, _TREES)


def _as_arrays(booster: Any, features: int, tests: list[tuple[int, float]]) -> Trees:
    roots = [tree["tree_structure"] for tree in booster.dump_model()["tree_info"]]
    shape = (len(roots), LEAVES)
    trees = Trees(np.zeros(shape, np.uint32), *(np.zeros(shape, np.float32) for _ in range(3)))

    def fill(tree: int, k: int, node: dict[str, Any]) -> None:
        if k >= LEAVES:
            trees.leaves[tree, k - LEAVES] = node["leaf_value"]
            return
        children = [node.get(f"{side}_child", node) for side in ("left", "right")]  # a leaf repeats
        feature = node.get("split_feature", 0)
        low = -np.inf
        high = np.float32(node.get("threshold", 0))
        if float(high) > node.get("threshold", 0):  # rounding must not move a value across it
            high = np.nextafter(high, np.float32(-np.inf))
        if feature >= features:
            feature, word = tests[feature - features]
            low = word - 1
            high = np.float32(word)
            children = children[::-1]
        trees.features[tree, k], trees.lows[tree, k], trees.highs[tree, k] = feature, low, high
        for side, child in enumerate(children):
            fill(tree, 2 * k + side, child)

    for tree, root in enumerate(roots):
        fill(tree, 1, root)
    return trees
