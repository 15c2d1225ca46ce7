"""Take back the unsure breaks for which the translation has no sure one."""

import numpy as np
from numpy.typing import NDArray

from ibm1_spark.commands.sentences.beads.paths import BeadPath
from ibm1_spark.commands.sentences.documents.passages import UNSURE
from ibm1_spark.commands.sentences.documents.splitting import DocumentSentences

_LONGEST_SCRAP = 20  # characters


def without_unsure_breaks(path: BeadPath, e: DocumentSentences, f: DocumentSentences) -> BeadPath:
    """Join two beads that only unsure breaks part, as after the initials of a name."""
    e_unsure, f_unsure = (np.array([0, *side.edges]) == UNSURE for side in (e, f))
    has_no_sure_side = min(e_unsure.mean(), f_unsure.mean()) > 0.4  # as in many subtitles
    if has_no_sure_side or not (e_unsure.any() or f_unsure.any()):
        return path
    i, j = path.i, path.j
    is_paired = (np.diff(i) > 0) & (np.diff(j) > 0)
    on_e, on_f = e_unsure[i[1:-1]], f_unsure[j[1:-1]]
    goes = on_e & on_f & is_paired[:-1] & is_paired[1:]
    for places, others, side, is_unsure in ((i, j, e, on_e), (j, i, f, on_f)):
        is_scrap = _are_scraps(places, others, side)
        to_earlier = is_unsure & is_paired[:-1] & is_scrap[1:]
        to_later = is_unsure & is_scrap[:-1] & is_paired[1:]
        to_later[1:] &= ~to_earlier[:-1]  # which would join two pairs
        goes |= to_earlier | to_later
    stays = np.flatnonzero(np.r_[True, ~goes, True])
    # Any way to cut a joined bead gives that bead, so it is surer than each of its pieces.
    confidences = np.maximum.reduceat(path.confidences, stays[:-1])
    return BeadPath(i[stays], j[stays], confidences.astype(np.float32))


def _are_scraps(
    places: NDArray[np.int64], others: NDArray[np.int64], side: DocumentSentences
) -> NDArray[np.bool_]:
    """Tell for each bead whether it is a few characters of this side, without a partner."""
    lengths = np.array([*map(len, side.texts), 0])
    return np.asarray((np.diff(others) == 0) & (lengths[places[:-1]] <= _LONGEST_SCRAP))
