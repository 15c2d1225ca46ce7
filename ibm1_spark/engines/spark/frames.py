"""Align a Spark DataFrame where it is. Only its two text columns leave the JVM."""

import uuid
from collections.abc import Callable
from typing import Any

import pyarrow as pa
from pyspark.sql import functions, types

from ibm1_spark.corpus.frames import FrameCorpus, quoted
from ibm1_spark.corpus.memory import sentences_from_pairs
from ibm1_spark.corpus.text import to_text
from ibm1_spark.errors import InputError
from ibm1_spark.models.trained import Trained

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
    shared = context.broadcast(trained)
    kind = types.StructType([types.StructField(*column) for column in added.items()])
    align = _column_function(lambda e, f: _aligned(shared.value, e, f), kind)
    result = f"aligned_{uuid.uuid4().hex}"
    frame = frame.select("*", align(*map(quoted, corpus.columns)).alias(result))
    return frame.select("*", f"{result}.*").drop(result)


def _column_function(align: Callable[[list[Any], list[Any]], Any], kind: types.StructType) -> Any:
    if not hasattr(functions, "arrow_udf"):  # Spark 4.0, whose batches need pandas
        return functions.udf(lambda e, f: align([e], [f]).to_pylist()[0], kind)

    def by_batch(e: pa.Array, f: pa.Array) -> pa.Array:  # Spark goes by these annotations
        return align(e.to_pylist(), f.to_pylist())

    return functions.arrow_udf(by_batch, kind)  # type: ignore[call-overload]


def _aligned(trained: Trained, e: list[Any], f: list[Any]) -> Any:
    """An Arrow array with a struct for each pair."""
    treatment = trained.encoder.treatment
    text = to_text(sentences_from_pairs(zip(e, f, strict=True), FrameCorpus.name), treatment)
    links = trained.align(trained.encoder.encode(text)).links
    pairs = pa.StructArray.from_arrays(
        [pa.array(x, pa.int32()) for x in (links.i, links.j)], ["i", "j"]
    )
    columns = {"links": (links.starts, pairs)}
    if treatment.tokenizer:
        for name, side in (("e_tokens", text.e), ("f_tokens", text.f)):
            columns[name] = side.starts, pa.array(side.words, pa.string()).take(side.ids)
    lists = [pa.ListArray.from_arrays(pa.array(at, pa.int32()), x) for at, x in columns.values()]
    return pa.StructArray.from_arrays(lists, list(columns))
