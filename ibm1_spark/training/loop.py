"""The one EM loop that every model runs through, on either engine."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ibm1_spark.models import module_of
from ibm1_spark.models.base import (
    FORWARD,
    REVERSE,
    REVERSE_LIKELIHOOD,
    Model,
    Prior,
    Problem,
    Stage,
)
from ibm1_spark.models.lengths import Lengths
from ibm1_spark.options.settings import Settings
from ibm1_spark.system.activity import working_on
from ibm1_spark.table.counts import Counts
from ibm1_spark.table.shards import Shard, TrainingShards

log = logging.getLogger(__name__)


@dataclass
class State:
    """The state says how far training has come, and is all that a checkpoint has to hold."""

    finished: list[Model] = field(default_factory=list)
    model: Model | None = None
    stage: int = 0
    iteration: int = 0  # those done in this stage
    history: list[dict[str, Any]] = field(default_factory=list)
    stopped_by: dict[str, str] = field(default_factory=dict)  # direction -> rule


def plan(problem: Problem) -> list[Stage]:
    module = module_of(problem.settings.model)
    directions = (FORWARD,) if problem.settings.kind.joint else problem.settings.directions
    return [stage for direction in directions for stage in module.stages(problem, direction)]


def run_em(
    problem: Problem,
    stages: list[Stage],
    state: State,
    after_iteration: Callable[[State], None] = lambda state: None,
) -> State:
    """Carry `state` through the stages. `after_iteration` is called if there is more to do."""
    while state.stage < len(stages):
        stage = stages[state.stage]
        if state.iteration == 0:
            state.model = stage.start(state.model)
        assert state.model is not None
        rule = None
        priors = [make(state.model) for make in stage.priors]
        while state.iteration < stage.iterations and not rule:
            assert state.model is not None
            started = time.perf_counter()
            before = state.model
            with working_on(step=f"{_name_of(stage)} iteration {state.iteration + 1}"):
                state.model, likelihoods = _iteration(problem, stage.direction, before, priors)
            state.iteration += 1
            state.history.append(
                {
                    "iteration": state.iteration,
                    "model": stage.name,
                    "direction": stage.direction,
                    **likelihoods,
                    **state.model.summary(),
                    "seconds": round(time.perf_counter() - started, 3),
                }
            )
            _show(state.history[-1], stage, problem.shows_likelihood)
            rule = _stopping_rule(problem.settings, state, before) if stage.final else None
            del before
            last = state.iteration == stage.iterations and state.stage == len(stages) - 1
            if not rule and not last:
                after_iteration(state)
        if stage.final:
            assert state.model is not None
            if stage.discount:
                m_step = partial(_m_step, state.model, priors, discount=stage.discount)
                state.model = problem.em_round(state.model, m_step)[0]
            state.finished.append(state.model)
            state.stopped_by[stage.direction] = rule or "iterations"
            state.model = None
        state.stage = state.stage + 1
        state.iteration = 0
    return state


def mean_log_likelihood(problem: Problem, direction: str, of_words: float) -> float:
    """Add the lengths' log q(m|n) to an E-step's sum, and divide by the number of pairs."""
    of_lengths = Lengths(problem.shapes, direction).log_likelihood()
    return (of_words + of_lengths) / int(problem.shapes[:, 2].sum())


def _iteration(
    problem: Problem, direction: str, model: Model, priors: list[Prior]
) -> tuple[Model, dict[str, float]]:
    """Return the next model, and this one's mean log likelihood in each direction that it has."""

    def m_step(counts: Counts) -> tuple[Model, Any]:
        reverse = counts.others.pop(REVERSE_LIKELIHOOD, None)
        return _m_step(model, priors, counts), reverse

    (next_model, reverse), log_likelihood = problem.em_round(model, m_step)
    likelihoods = {"log_likelihood": mean_log_likelihood(problem, direction, log_likelihood)}
    if reverse is not None:
        likelihoods[REVERSE_LIKELIHOOD] = mean_log_likelihood(problem, REVERSE, float(reverse[0]))
    return next_model, likelihoods


def _m_step(
    model: Model,
    priors: list[Prior],
    counts: Counts,
    discount: Callable[[Model, Counts], Counts] | None = None,
) -> Model:
    counts = discount(model, counts) if discount else counts
    for prior in priors:
        counts = prior.added_to(model, counts)
    return model.maximize(counts)


def _stopping_rule(settings: Settings, state: State, before: Model) -> str | None:
    if settings.epsilon is not None and state.iteration > 1:
        previous, latest = (entry["log_likelihood"] for entry in state.history[-2:])
        if latest - previous < settings.epsilon:
            return "epsilon"
    if settings.parameter_epsilon is not None:
        assert state.model is not None
        if _largest_move(before, state.model) < settings.parameter_epsilon:
            return "parameter_epsilon"
    return None


def _largest_move(before: Model, after: Model) -> float:
    """Return the largest change in any t(f|e)."""
    translators = [(after.translator(d), before.translator(d)) for d in after.directions]
    count, parts = after.counted + 1, after.table_shards
    assert isinstance(parts, TrainingShards)

    def move(both: Shard) -> float:
        return max(now(both[:count]).distance(then(both[count:])) for now, then in translators)

    return max(parts.beside(before.table_shards).each(move))


def _name_of(stage: Stage) -> str:
    return f"{stage.name} reverse" if stage.direction == REVERSE else stage.name


def _show(entry: dict[str, Any], stage: Stage, with_likelihood: bool) -> None:
    task = _name_of(stage)
    message = f"{task} iteration {entry['iteration']}/{stage.iterations}"
    if with_likelihood:
        message += f": log likelihood {entry['log_likelihood']:.4f}"
    progress = (task, entry["iteration"], stage.iterations)
    log.info("%s (%.1f s)", message, entry["seconds"], extra={"progress": progress})
