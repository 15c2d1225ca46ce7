"""Save and load a stage: Spark's metadata, and beside it the model or that of each group."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from pyspark.ml.param import Params
from pyspark.ml.util import DefaultParamsReader, DefaultParamsWriter, MLReader, MLWriter

from ibm1_spark.api import Aligner, load
from ibm1_spark.corpus.spark_frame import is_connect
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.context import engine_context, needs_hadoop
from ibm1_spark.engines.spark import jvm
from ibm1_spark.errors import InputError
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.batches import ModelsOfBatch
from ibm1_spark.saving.model_files import DESCRIPTION, MODEL, write_model
from ibm1_spark.storage.folders import WORK, File
from ibm1_spark.storage.locations import child, is_uri
from ibm1_spark.storage.publishing import finish_publishing, is_publishing, publish, tidy
from ibm1_spark.storage.scratch import Scratch

_METADATA = "metadata"


def aligners_at(location: str) -> Aligner | dict[str, Aligner]:
    """Open a model or the folder of a run, or the models of a batch by their groups."""
    with (
        engine_context(Settings(), needs_hadoop(location), quiet_jvm=False) as context,
        context.scratch() as scratch,
    ):
        if not (batch := ModelsOfBatch.at(location, scratch)):
            return load(location)
        names = [name for name in batch.names if name not in batch.failed] or batch.names
        return {name: load(batch.location_of(name)) for name in names}


def _location(spark: Any, path: str) -> str:
    return path if is_connect(spark) else jvm.qualified(spark.sparkContext, path)


def _scratch(spark: Any) -> Scratch:
    return Scratch(None if is_connect(spark) else partial(jvm.open_folder, spark.sparkContext))


def _for_spark(spark: Any, path: str) -> tuple[str, Any]:
    """Return what Spark's metadata functions take.

    That is a context in 3.5, and a context or a session in 4. A Connect server has a working
    directory of its own.
    """
    if not is_connect(spark):
        return path, spark.sparkContext
    return path if is_uri(path) else f"file:{os.path.abspath(path)}", spark


class StageWriter(MLWriter):
    def __init__(self, stage: Params, models: Mapping[str, Trained]) -> None:
        """Take the models by their groups. A single one has the empty name."""
        super().__init__()
        self._stage, self._models = stage, models

    def save(self, path: str) -> None:
        """Save through a staging folder, as Spark's own writer deletes an earlier model first."""
        spark = self.sparkSession
        with _scratch(spark) as scratch:
            folder = scratch.open_folder(_location(spark, path))
            finish_publishing(folder)
            is_taken = any(not name.startswith(".") for name in folder.names())
            if is_taken and not self.shouldOverwrite:
                advice = "use write().overwrite().save(path) to replace it"
                raise InputError(f"{path}: exists; {advice}")
            try:
                folder.delete(WORK)
                place = File(folder, f"{WORK}/{MODEL}")
                for group, trained in self._models.items():
                    write_model(trained, place.inside(group) if group else place)
                DefaultParamsWriter.saveMetadata(self._stage, *_for_spark(spark, f"{path}/{WORK}"))
                if not folder.names(f"{WORK}/{_METADATA}"):
                    cause = "Spark's server and this client see different folders there"
                    raise InputError(f"{path}: {cause}; give a URI that both of them reach")
                staged = {MODEL: place.name if self._models else None}
                publish(folder, staged | {_METADATA: f"{WORK}/{_METADATA}"}, last=[DESCRIPTION])
            finally:
                tidy(folder)


class StageReader(MLReader[Any]):
    def __init__(self, kind: type, is_model: bool) -> None:
        super().__init__()
        self._kind, self._is_model = kind, is_model

    def load(self, path: str) -> Any:
        spark = self.sparkSession
        location = _location(spark, path)
        folder = _scratch(spark).open_folder(location)
        if is_publishing(folder) or folder.names() == [WORK]:
            advice = "ibm1_spark.load reads its model, if that is whole"
            raise InputError(f"{path}: the folder is unfinished; {advice}")
        if self._is_model and _METADATA not in folder.names():  # of a run or a batch
            return self._kind(location)
        metadata = DefaultParamsReader.loadMetadata(*_for_spark(spark, path))
        saved = metadata["class"]
        if self._is_model != saved.endswith("Model") and "ibm1_spark" in saved:
            raise InputError(f"{path}: holds a {saved}, not a {self._kind.__name__}")
        models = [child(location, MODEL)] if self._is_model else []
        return self._kind(*models, uid=metadata["uid"], **metadata["paramMap"])
