"""The report of `sentences`: each document beside its translation, and a plot of its path."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ibm1_spark.commands.sentences.beads.paths import BeadPath
from ibm1_spark.commands.sentences.beads.results import AlignedDocument
from ibm1_spark.frame.pages import rendered
from ibm1_spark.language.names import Sides

MOST_BEADS = 10_000  # of one document; no further document is shown after so many
_DOUBTFUL = 0.7
_MOST_CHARACTERS = 2000  # of a sentence
_PLOT_SIZE = 300
_PLOT_POINTS = 1500


def beads_page(
    documents: Sequence[AlignedDocument], sides: Sides, counts: Mapping[str, int]
) -> str:
    shown = [
        {"name": x.name, "doubt": x.doubt, "rows": list(_rows(x)), **_plot(x.path)}
        for x in documents
    ]
    return rendered(
        __package__, "page.html", documents=shown, sides=sides, counts=counts, least=_DOUBTFUL
    )


def _rows(document: AlignedDocument) -> Iterator[dict[str, Any]]:
    for bead in islice(document.path.beads(), MOST_BEADS):
        sides = [
            [(side.numbers[k], side.texts[k][:_MOST_CHARACTERS]) for k in some]
            for side, some in ((document.e, bead.e), (document.f, bead.f))
        ]
        kind = "lone" if not all(sides) else "doubtful" if bead.confidence < _DOUBTFUL else "sure"
        yield {"sides": sides, "confidence": bead.confidence, "kind": kind}


def _plot(path: BeadPath) -> dict[str, Any]:
    """Lay out the path with e running down and f across, and a dot for each doubtful pair."""
    n, m = int(path.i[-1]), int(path.j[-1])
    xs, ys = (path.j * _PLOT_SIZE / m).round(1), (path.i * _PLOT_SIZE / n).round(1)
    stride = len(xs) // _PLOT_POINTS + 1
    corners = [*range(0, len(xs), stride), -1]
    doubtful = [k for k in path.paired.tolist() if path.confidences[k] < _DOUBTFUL]
    return {
        "line": " ".join(f"{xs[k]},{ys[k]}" for k in corners),
        "dots": [(k, xs[k], ys[k]) for k in doubtful[:: len(doubtful) // _PLOT_POINTS + 1]],
        "sizes": (n, m),
        "beads": len(path.confidences),
    }
