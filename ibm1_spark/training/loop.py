"""The one EM loop that every model runs through, on either engine."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ibm1_spark.models import module_of
from ibm1_spark.models.base import FORWARD, REVERSE, Model, Prior, Problem, Stage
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
    pairs = int(problem.shapes[:, 2].sum())
    while state.stage < len(stages):
        stage = stages[state.stage]
        if state.iteration == 0:
            state.model = stage.start(state.model)
        length_term = Lengths(problem.shapes, stage.direction).log_likelihood()
        assert state.model is not None
        rule = None
        priors = [make(state.model) for make in stage.priors]
        while state.iteration < stage.iterations and not rule:
            assert state.model is not None
            started = time.perf_counter()
            before = state.model
            with working_on(step=f"{_name_of(stage)} iteration {state.iteration + 1}"):
                m_step = partial(_m_step, before, priors)
                state.model, log_likelihood = problem.em_round(before, m_step)
            state.iteration += 1
            state.history.append(
                {
                    "iteration": state.iteration,
                    "model": stage.name,
                    "direction": stage.direction,
                    "log_likelihood": (log_likelihood + length_term) / pairs,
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
