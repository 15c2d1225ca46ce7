"""The stages of a run that has more to go on than its corpus: an earlier model, or a dictionary."""

from dataclasses import replace
from functools import partial
from operator import getitem
from typing import NamedTuple

import numpy as np

from ibm1_spark.corpus.blocks import Block, Side
from ibm1_spark.kernels.jit import Floats, Ids
from ibm1_spark.models import ibm1, module_of
from ibm1_spark.models.base import Model, Past, Prior, Problem, Stage, TableCounting
from ibm1_spark.models.counts import SparseCounts
from ibm1_spark.models.independent import IndependentModel
from ibm1_spark.models.shards import Grid, Whole
from ibm1_spark.models.table import Table
from ibm1_spark.models.trained import Trained
from ibm1_spark.training.loop import plan


class Entries(NamedTuple):
    """A dictionary, in the corpus's ids."""

    e: Ids
    f: Ids
    weights: Floats


def taught_plan(problem: Problem, earlier: Trained | None, entries: Entries | None) -> list[Stage]:
    stages = (
        [_continuing(problem, earlier, m) for m in earlier.models] if earlier else plan(problem)
    )
    if entries is None:
        return stages
    scale = getattr(module_of(problem.settings.model), "DICTIONARY_SCALE", 1)
    entries = entries._replace(weights=entries.weights * scale)
    dictionary = partial(_dictionary, problem, entries)
    return [replace(stage, priors=(*stage.priors, dictionary)) for stage in stages]


def _continuing(problem: Problem, earlier: Trained, old: Model) -> Stage:
    model, prior = old.continued(
        Past(earlier.encoder.e, earlier.encoder.f, earlier.shapes), problem
    )

    def start(_: None) -> Model:
        if not isinstance(model, IndependentModel):
            return model
        found = ibm1.found_entries(problem, model, not problem.settings.no_null, None)
        return model.normalized(model.live(prior.added_to(model, found)))

    return Stage(
        old.name,
        old.directions[0],
        start,
        problem.settings.max_iterations,
        priors=(lambda _: prior,),
        discount=type(model).discounted if isinstance(model, IndependentModel) else None,
    )


def _dictionary(problem: Problem, entries: Entries, model: TableCounting) -> Prior:
    starts = np.arange(len(entries.e) + 1)
    pairs = Block(Side(entries.e, starts, len(problem.e)), Side(entries.f, starts, len(problem.f)))

    def table(grid: Grid) -> Table:
        view = grid.view(pairs)
        counts = SparseCounts.of_entries(view.e.ids, view.f.ids, entries.weights, grid.rows)
        return Table.of(counts, grid.columns)

    return Prior(Whole(tuple(map(table, model.grids()))), getitem)
