"""Align a Spark DataFrame where it is."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from pyspark.sql import types

from ibm1_spark.corpus.frames import FrameCorpus
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.text import to_text
from ibm1_spark.engines.spark.shipping import ship_package
from ibm1_spark.errors import InputError
from ibm1_spark.models.trained import Trained

_ROWS_AT_ONCE = 20_000
_LINK = types.StructType([types.StructField(name, types.IntegerType()) for name in "ij"])
_TOKENS = types.ArrayType(types.StringType())


def align_frame(trained: Trained, corpus: FrameCorpus) -> Any:
    """The frame with `links`, and with the tokens that they count if the model tokenizes."""
    frame = corpus.frame
    added: dict[str, types.DataType] = {"links": types.ArrayType(_LINK)}
    if trained.encoder.treatment.tokenizer:
        added |= {"e_tokens": _TOKENS, "f_tokens": _TOKENS}
    for name in added.keys() & set(frame.columns):
        raise InputError(f"the DataFrame already has a column {name!r}; rename or drop it")
    context = frame.sparkSession.sparkContext
    ship_package(context)
    shared = context.broadcast(trained)
    e, f = map(frame.columns.index, corpus.columns)

    # By rows and not by mapInArrow, which would need pandas and pyarrow on every executor.
    def align(rows: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
        rows = iter(rows)
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            results = _results(shared.value, [(row[e], row[f]) for row in batch])
            yield from ((*row, *more) for row, more in zip(batch, results, strict=True))

    fields = [*frame.schema.fields, *(types.StructField(*column) for column in added.items())]
    aligned = frame.rdd.mapPartitions(align)
    return frame.sparkSession.createDataFrame(aligned, types.StructType(fields), verifySchema=False)


def _results(trained: Trained, pairs: list[tuple[Any, Any]]) -> Iterator[list[Any]]:
    treatment = trained.encoder.treatment
    text = to_text(sentences_from_pairs(pairs, FrameCorpus.name), treatment)
    links = trained.align(trained.encoder.encode(text)).links
    sides = (text.e, text.f) if treatment.tokenizer else ()
    for k in range(len(text)):
        yield [links.of_pair(k), *(side.sentence(k) for side in sides)]
