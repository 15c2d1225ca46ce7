"""Train a model for each group of a Spark DataFrame's rows."""

from contextlib import closing
from functools import partial

from ibm1_spark.commands.train.run import Outcome, run
from ibm1_spark.corpus.groups import MOST_GROUPS, group_named, refuse_too_many
from ibm1_spark.corpus.spark_frame import FrameCorpus
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.engines.spark.frame_udf import as_text
from ibm1_spark.errors import InputError, RunError
from ibm1_spark.frame.job import start_api_job
from ibm1_spark.frame.together import together
from ibm1_spark.options.settings import Settings
from ibm1_spark.system.activity import working_on


def trained_by_group(corpus: FrameCorpus, by: str, settings: Settings) -> dict[str, Outcome]:
    """Train the groups together. The frame is computed once, and kept until all are done."""
    if by not in corpus.frame.columns:
        raise InputError(f"{corpus.name}: has {', '.join(corpus.frame.columns)}, not {by}")
    if settings.alignments:
        raise InputError("alignments follow the pairs of one corpus, and not those of each group")
    frame = corpus.frame
    was_cached = frame.storageLevel.useMemory or frame.storageLevel.useDisk
    if not was_cached:
        frame.persist()
    try:
        groups = list(_values_by_group(corpus, by).items())
        with start_api_job(frame, settings) as job:
            work = partial(_trained, corpus, by, job.settings)
            with closing(together(job.context, work, groups, settings.memory_bytes)) as results:
                return dict(sorted(results))
    finally:
        if not was_cached:
            frame.unpersist()


def _values_by_group(corpus: FrameCorpus, by: str) -> dict[str, list[str]]:
    rows = corpus.frame.select(as_text(by)).distinct().head(MOST_GROUPS + 1)
    refuse_too_many(corpus.name, len(rows), [by])
    groups: dict[str, list[str]] = {}
    for (value,) in rows:
        if not (group := group_named([value])):
            raise InputError(f"{corpus.name}: a row has no value for {by}, and so is in no group")
        groups.setdefault(group, []).append(value)
    if not groups:
        raise InputError(f"{corpus.name}: the corpus is empty")
    return groups


def _trained(
    corpus: FrameCorpus,
    by: str,
    settings: Settings,
    context: EngineContext,
    group: tuple[str, list[str]],
) -> tuple[str, Outcome]:
    name, values = group
    rows = corpus.frame.where(as_text(by).isin(values))
    own = FrameCorpus(rows, corpus.sides, corpus.nested)
    try:
        with working_on(corpus=name):
            return name, run(context, lambda reading, scratch: own, None, settings)
    except (InputError, RunError) as error:
        raise type(error)(f"the group {name!r}: {error}") from None
