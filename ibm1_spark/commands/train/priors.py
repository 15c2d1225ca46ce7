"""The stages of a run that has more to go on than its corpus: an earlier model, or a dictionary."""

from dataclasses import replace
from functools import partial
from operator import getitem
from typing import NamedTuple

import numpy as np

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Floats, Ids
from ibm1_spark.models import ibm1, module_of
from ibm1_spark.models.base import EarlierCorpus, Model, Prior, Problem, Stage, TableEStep
from ibm1_spark.models.independent import IndependentModel
from ibm1_spark.table.shards import TableIndex, Whole
from ibm1_spark.table.sparse_counts import SparseCounts
from ibm1_spark.table.table import Table
from ibm1_spark.text.blocks import Block, Side
from ibm1_spark.training.loop import plan


class Entries(NamedTuple):
    """A dictionary, in the corpus's ids."""

    e: Ids
    f: Ids
    weights: Floats


def plan_with_priors(
    problem: Problem, earlier: Trained | None, entries: Entries | None
) -> list[Stage]:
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
        EarlierCorpus(earlier.indexer.e, earlier.indexer.f, earlier.shapes), problem
    )

    def start(_: None) -> Model:
        if not isinstance(model, IndependentModel):
            return model
        entries = ibm1.found_entries(problem, model, not problem.settings.no_null, None)
        return model.normalized(model.table_counts(prior.added_to(model, entries)))

    return Stage(
        old.name,
        old.directions[0],
        start,
        problem.settings.max_iterations,
        priors=(lambda _: prior,),
        discount=type(model).discounted if isinstance(model, IndependentModel) else None,
    )


def _dictionary(problem: Problem, entries: Entries, model: TableEStep) -> Prior:
    starts = np.arange(len(entries.e) + 1)
    pairs = Block(Side(entries.e, starts, len(problem.e)), Side(entries.f, starts, len(problem.f)))

    def table(table_index: TableIndex) -> Table:
        view = table_index.view(pairs)
        counts = SparseCounts.of_entries(view.e.ids, view.f.ids, entries.weights, table_index.rows)
        return Table.of(counts, table_index.columns)

    return Prior(Whole(tuple(map(table, model.indexes()))), getitem)
