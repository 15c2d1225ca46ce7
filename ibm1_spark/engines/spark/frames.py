"""Align a Spark DataFrame where it is."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import types

from ibm1_spark.corpus.frames import FrameCorpus
from ibm1_spark.corpus.pieces import sentences_from_pairs
from ibm1_spark.corpus.text import to_text
from ibm1_spark.engines.spark.shipping import ship_package
from ibm1_spark.errors import InputError
from ibm1_spark.models.trained import Trained

_LINK = types.StructType([types.StructField(name, types.IntegerType()) for name in "ij"])
_TOKENS = types.ArrayType(types.StringType())


def align_frame(trained: Trained, corpus: FrameCorpus) -> Any:
    """The frame with `links`, and with the tokens that they count if the model tokenizes."""
    frame, columns = corpus.frame, corpus.columns
    added: dict[str, types.DataType] = {"links": types.ArrayType(_LINK)}
    if trained.encoder.treatment.tokenizer:
        added |= {"e_tokens": _TOKENS, "f_tokens": _TOKENS}
    for name in added.keys() & set(frame.columns):
        raise InputError(f"the DataFrame already has a column {name!r}; rename or drop it")
    context = frame.sparkSession.sparkContext
    ship_package(context)
    shared = context.broadcast(trained)

    def align(batches: Iterable[Any]) -> Iterator[Any]:
        return (_with_links(shared.value, batch, columns) for batch in batches)

    fields = [*frame.schema.fields, *(types.StructField(*column) for column in added.items())]
    return frame.mapInArrow(align, types.StructType(fields))


def _with_links(trained: Trained, batch: Any, columns: tuple[str, str]) -> Any:
    pairs = zip(*(batch.column(name).to_pylist() for name in columns), strict=True)
    text = to_text(sentences_from_pairs(pairs, FrameCorpus.name), trained.encoder.treatment)
    links = trained.align(trained.encoder.encode(text)).links
    ends = pa.StructArray.from_arrays([links.i.astype(np.int32), links.j.astype(np.int32)], "ij")
    batch = batch.append_column(
        "links", pa.ListArray.from_arrays(links.starts.astype(np.int32), ends)
    )
    if trained.encoder.treatment.tokenizer:
        for name, side in (("e_tokens", text.e), ("f_tokens", text.f)):
            tokens = [side.sentence(k) for k in range(len(text))]
            batch = batch.append_column(name, pa.array(tokens, pa.list_(pa.string())))
    return batch
