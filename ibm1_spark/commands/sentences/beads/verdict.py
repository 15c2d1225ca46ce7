"""Tell whether a document was aligned at all, and lower its confidences if it was not."""

import numpy as np

from ibm1_spark.commands.sentences.beads.paths import BeadPath

_FEW_PAIRS = 30  # with fewer, confidences are low even where the beads are right
_LEAST_QUALITY = 0.8
_LEAST_QUALITY_OF_FEW = 0.55
_EVIDENCE_OF_A_PAIR = 0.005  # that each of a few right pairs adds, by teaching the others
_LEAST_COVERED = 0.5
# With this evidence from their words, pairs are right however little of the documents they cover.
_CLEAR_EVIDENCE = 0.6
_LEAST_EVIDENCE = 0.15  # of doubtful pairs; those of unrelated texts have 0.1 at most


def judged_path(path: BeadPath, evidence: float, keeps_unrelated: bool) -> tuple[BeadPath, str]:
    """Return a document's path, and what is wrong with it. That is empty if nothing seems to be.

    `evidence` is the mean score that a paired token has by its words.
    """
    paired = path.paired
    if not len(paired):
        return path, "no sentence seems to translate any other"
    covered = max(np.diff(places)[paired].sum() / places[-1] for places in (path.i, path.j))
    confidence = float(path.confidences[paired].mean())
    is_long = len(paired) >= _FEW_PAIRS
    quality = confidence if is_long and evidence > _CLEAR_EVIDENCE else confidence * covered
    is_promising = not is_long and evidence >= _EVIDENCE_OF_A_PAIR * len(paired)
    if quality >= (_LEAST_QUALITY_OF_FEW if is_promising else _LEAST_QUALITY):
        return path, ""
    if evidence < _LEAST_EVIDENCE and not keeps_unrelated:
        advice = "--dictionary may help, and --accept unrelated keeps the best guess"
        cause = f"the two documents seem to be unrelated, so they give no pair ({advice})"
        return BeadPath.without_pairs(int(path.i[-1]), int(path.j[-1])), cause
    doubted = path._replace(confidences=path.confidences * np.float32(quality))
    if covered < _LEAST_COVERED:
        return doubted, f"only {covered:.0%} of the sentences found a partner; is it a translation?"
    return doubted, "it could not be aligned surely, so check its pairs"
