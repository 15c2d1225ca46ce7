"""Spark ML: `WordAligner` is an Estimator, and `WordAlignerModel` its Transformer."""

import re
from typing import Any

from pyspark.ml import Estimator, Model
from pyspark.ml.param import Param, Params, TypeConverters
from pyspark.ml.util import (
    DefaultParamsReadable,
    DefaultParamsReader,
    DefaultParamsWritable,
    DefaultParamsWriter,
    MLReadable,
    MLReader,
    MLWritable,
    MLWriter,
)

from ibm1_spark.api import Aligner, load, train
from ibm1_spark.corpus.frames import FrameCorpus, is_connect
from ibm1_spark.runs.frames import aligned_frame
from ibm1_spark.settings import make_settings, options_of, refuse_unknown
from ibm1_spark.storage.locations import child

__all__ = ["WordAligner", "WordAlignerModel"]

_SPARKS_NAMES = {"iterations": "maxIter", "epsilon": "tol"}
_CONVERTERS = {
    str: TypeConverters.toString,
    int: TypeConverters.toInt,
    float: TypeConverters.toFloat,
    bool: TypeConverters.toBoolean,
    tuple: TypeConverters.toListString,
}
_OPTIONS = {
    _SPARKS_NAMES.get(o.name) or re.sub(r"_(.)", lambda m: m[1].upper(), o.name): o
    for o in options_of(
        "model", "text", "table", "symmetrize", "threshold", "link_level", "partitions"
    )
}


def _add_param(owner: type, name: str, text: str, kind: type = str) -> None:
    """With its getter and setter, as Spark ML's own have them."""
    setattr(owner, name, Param(Params._dummy(), name, text, _CONVERTERS[kind]))
    title = name[0].upper() + name[1:]
    setattr(
        owner, f"get{title}", lambda self: self.getOrDefault(name) if self.isDefined(name) else None
    )
    setattr(owner, f"set{title}", lambda self, value: self.setParams(**{name: value}))


class _Columns(Params):
    def __init__(self, **params: Any) -> None:
        super().__init__()
        self._setDefault(eCol="e", fCol="f", outputCol="links")
        self.setParams(**params)

    def setParams(self, **params: Any) -> Any:
        refuse_unknown(params, [param.name for param in self.params], "param")
        return self._set(**{name: value for name, value in params.items() if value is not None})

    def _corpus(self, frame: Any) -> FrameCorpus:
        return FrameCorpus.of(frame, (self.getOrDefault("eCol"), self.getOrDefault("fCol")))

    def _options(self, *names: str) -> dict[str, Any]:
        return {_OPTIONS[name].name: self.getOrDefault(name) for name in names if self.isSet(name)}


class WordAlignerModel(_Columns, Model, MLReadable["WordAlignerModel"], MLWritable):
    """Adds `outputCol`, an array of (i, j). `aligner` is the model behind it."""

    def __init__(self, aligner: Aligner, **params: Any) -> None:
        super().__init__(**params)
        self.aligner = aligner

    def _transform(self, dataset: Any) -> Any:
        settings = make_settings(self._options("table", "memory"), ["table"])
        corpus, links = self._corpus(dataset), self.getOrDefault("outputCol")
        return aligned_frame(self.aligner._trained, corpus, settings, links)

    def write(self) -> MLWriter:
        return _Writer(self)

    @classmethod
    def read(cls) -> MLReader["WordAlignerModel"]:
        return _Reader()


class WordAligner(
    _Columns,
    Estimator[WordAlignerModel],
    DefaultParamsReadable["WordAligner"],
    DefaultParamsWritable,
):
    """The params are the options of `ibm1 train` in camel case, with maxIter and tol."""

    def _fit(self, dataset: Any) -> WordAlignerModel:
        corpus = self._corpus(dataset)
        pairs = corpus.rows(None).toDF("e", "f")
        model = WordAlignerModel(train(pairs, **self._options(*_OPTIONS)))
        return self._copyValues(model._resetUid(self.uid))


_add_param(_Columns, "eCol", "the column of the given side: strings, or arrays of tokens")
_add_param(_Columns, "fCol", "the column of the generated side")
_add_param(_Columns, "outputCol", "the column of the links")
for _name, _option in _OPTIONS.items():
    _owner = _Columns if _option.metadata["group"] == "table" else WordAligner
    _add_param(_owner, _name, _option.metadata["help"], _option.metadata["kind"])


def _model_location(spark: Any, path: str) -> str:
    """Spark ML's paths are Hadoop's: on its default file system, and with no %20."""
    if is_connect(spark):
        return child(path, "model")
    folder = spark._jvm.org.apache.hadoop.fs.Path(path)
    files = folder.getFileSystem(spark._jsc.hadoopConfiguration())
    return child(files.makeQualified(folder).toUri().toString(), "model")


class _Writer(MLWriter):
    def __init__(self, instance: WordAlignerModel) -> None:
        super().__init__()
        self._instance = instance

    def saveImpl(self, path: str) -> None:
        DefaultParamsWriter.saveMetadata(self._instance, path, self.sparkSession)
        self._instance.aligner.save(_model_location(self.sparkSession, path))


class _Reader(MLReader[WordAlignerModel]):
    def load(self, path: str) -> WordAlignerModel:
        metadata = DefaultParamsReader.loadMetadata(path, self.sparkSession)
        model = WordAlignerModel(load(_model_location(self.sparkSession, path)))
        DefaultParamsReader.getAndSetParams(model._resetUid(metadata["uid"]), metadata)
        return model
