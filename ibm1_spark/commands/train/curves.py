"""The curves of a run's log likelihood, and what they say of its convergence."""

from typing import Any

from ibm1_spark.models.base import REVERSE, REVERSE_LIKELIHOOD
from ibm1_spark.options.declaring import flag

_MOST_POINTS = 200
_WIDTH, _HEIGHT = 440, 150
_LEVEL = 1e-4  # of the likelihood; a curve that moves less in an iteration has converged

History = list[dict[str, Any]]


def curves_of(metrics: dict[str, Any]) -> list[dict[str, Any]]:
    """Return a curve for each direction that was trained."""
    first = metrics.get("iterations", [])
    jointly = [
        entry | {"direction": REVERSE, "log_likelihood": entry[REVERSE_LIKELIHOOD]}
        for entry in first
        if REVERSE_LIKELIHOOD in entry
    ]
    runs = [
        (first, metrics.get("stopped_by")),
        (jointly, "iterations"),  # a rule looks at the forward likelihood alone
        (metrics.get("reverse_iterations", []), metrics.get("reverse_stopped_by")),
    ]
    return [_plotted(history) | _convergence(history, rule) for history, rule in runs if history]


def _convergence(history: History, rule: str | None) -> dict[str, str]:
    done = f"{len(history):,} iteration{'s' if len(history) > 1 else ''}"
    if rule and rule != "iterations":
        return {"verdict": "converged", "evidence": f"{flag(rule)} stopped it after {done}."}
    values = [x["log_likelihood"] for x in history if x["model"] == history[-1]["model"]]
    stop = f"It stopped at its limit of {done}"
    if len(values) < 2:
        return {"verdict": "convergence unknown", "evidence": f"{stop}, which is too few to tell."}
    change = values[-1] - values[-2]
    if abs(change) <= _LEVEL * abs(values[-1]):
        evidence = f"{stop}, when the last step was {change:+.2g}, or under {_LEVEL:.2%}."
        return {"verdict": "converged", "evidence": evidence}
    evidence = f"{stop}, when the last step was still {change:+.2g}. Its links may well be good."
    return {"verdict": "not converged", "evidence": evidence}


def _plotted(history: History) -> dict[str, Any]:
    values = [entry["log_likelihood"] for entry in history]
    low = min(values)
    high = max(values)
    last = len(values) - 1
    shown = sorted({*range(0, last, last // _MOST_POINTS + 1), last})
    points = [
        history[k]
        | {
            "x": round(_WIDTH * k / max(last, 1), 1),
            "y": round(_HEIGHT * (high - values[k]) / (high - low or 1), 1),
        }
        for k in shown
    ]
    return {
        "direction": history[0]["direction"],
        "points": points,
        "low": low,
        "high": high,
        "count": len(values),
        "width": _WIDTH,
        "height": _HEIGHT,
    }
