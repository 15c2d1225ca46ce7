"""Spark ML: `WordAligner` is an Estimator, and `WordAlignerModel` its Transformer."""

import logging
import os
import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

from pyspark.ml import Estimator, Model
from pyspark.ml.param import Param, Params, TypeConverters
from pyspark.ml.util import (
    MLReadable,
    MLReader,
    MLWritable,
    MLWriter,
)

from ibm1_spark.api import Aligner, train
from ibm1_spark.commands.align.arrays import LINKS, POSTERIORS, SCORE
from ibm1_spark.commands.align.columns import spark_frame_with_links
from ibm1_spark.commands.batch.frames import trained_by_group
from ibm1_spark.corpus.formats.language_columns import refuse_mixture
from ibm1_spark.corpus.spark_frame import FrameCorpus, refuse_connect
from ibm1_spark.decoding.rules import with_overrides
from ibm1_spark.decoding.trained import LinkRule
from ibm1_spark.errors import InputError
from ibm1_spark.frame.runners.per_pair import ALL
from ibm1_spark.ml_files import StageReader, StageWriter, aligners_at
from ibm1_spark.options.checking import make_settings, with_implied_model
from ibm1_spark.options.declaring import Location, declared, refuse_unknown
from ibm1_spark.options.reading import Wanted
from ibm1_spark.options.settings import MODELS, Settings, options_of

__all__ = ["WordAligner", "WordAlignerModel"]

log = logging.getLogger(__name__)

_COLUMNS = {  # with their defaults
    "eCol": ("the column of the given side: strings, or arrays of tokens", "e"),
    "fCol": ("the column of the generated side", "f"),
    "outputCol": ("the column of the links", "links"),
    "posteriorsCol": ("a column for the posterior of each link", None),
    "scoreCol": ("a column for log p(f|e)", None),
    "groupCol": ("a column whose values each have a model of their own", None),
}
_RESULTS = {LINKS: "outputCol", POSTERIORS: "posteriorsCol", SCORE: "scoreCol"}
_SPARKS_NAMES = {"iterations": "maxIter", "epsilon": "tol"}
_OPTIONS = {
    _SPARKS_NAMES.get(o.name) or re.sub(r"_(.)", lambda m: m[1].upper(), o.name): o
    for o in options_of(
        "model",
        "text",
        "table",
        "symmetrize",
        "threshold",
        "link_level",
        "partitions",
        "accept",
        "encoder",
        "encoder_layer",
        "encoder_share",
    )
}
_CONVERTERS = {
    str: TypeConverters.toString,
    int: TypeConverters.toInt,
    float: TypeConverters.toFloat,
    bool: TypeConverters.toBoolean,
    tuple: TypeConverters.toListString,
}
_AFTER_TRAINING = ("symmetrize", "threshold", "linkLevel")
_FOR_A_MODEL = ("direction", "links", "table", "accept")


_BY_SIZE = "by the corpus's size"  # a default whose value is None


def _param(parent: Params, name: str) -> Param[Any]:
    if name in _COLUMNS:
        return Param(parent, name, _COLUMNS[name][0], TypeConverters.toString)
    about = declared(_OPTIONS[name])
    return Param(parent, name, about.help, _CONVERTERS[about.kind])


class _PipelineStage(Params):
    """Params whose defaults follow the others, as that of maxIter follows the model."""

    option_names: ClassVar[Sequence[str]]

    def __init_subclass__(cls) -> None:
        nobody = Params()
        nobody.uid = "undefined"  # as the parent of the params of Spark ML's own classes is called
        for name in (*_COLUMNS, *cls.option_names):
            setattr(cls, name, _param(nobody, name))
            cls.add_accessors(name)

    @classmethod
    def add_accessors(cls, name: str) -> None:
        """Add a getter and a setter for a param, as Spark ML's own stages have them."""

        def get(self: _PipelineStage) -> Any:
            return self.getOrDefault(name) if self.isDefined(name) else None

        title = name[0].upper() + name[1:]
        setattr(cls, f"get{title}", get)
        setattr(cls, f"set{title}", lambda self, value: self.setParams(**{name: value}))

    def __init__(self, uid: str | None, params: dict[str, Any]) -> None:
        super().__init__()
        self.uid = uid or self.uid
        for name in (*_COLUMNS, *self.option_names):
            setattr(self, name, _param(self, name))
        self.setParams(**params)

    def setParams(self, **params: Any) -> Self:
        """Set some params. None puts a param back to its default."""
        refuse_unknown(params, [param.name for param in self.params], "param")
        for name, value in params.items():
            if value is None:
                self.clear(self.getParam(name))
            else:
                self.set(self.getParam(name), value)
        return self

    def implied_options(self) -> dict[str, Any]:
        """Return the defaults that are not those of Settings, by the options' names."""
        raise NotImplementedError

    def _default(self, param: Any) -> Any:
        name = getattr(param, "name", param)
        if name in _COLUMNS:
            return _COLUMNS[name][1]
        option = _OPTIONS[name]
        value = self.implied_options().get(option.name, option.default)
        return list(value) if isinstance(value, tuple) else value

    def hasDefault(self, param: Any) -> bool:
        return self._default(param) is not None

    def getOrDefault(self, param: Any) -> Any:
        if self.isSet(param) or not self.hasDefault(param):
            return super().getOrDefault(param)
        return None if self._default(param) is _BY_SIZE else self._default(param)

    def extractParamMap(self, extra: Any = None) -> Any:
        values = {param: self.getOrDefault(param) for param in self.params if self.isDefined(param)}
        return {param: value for param, value in values.items() if value is not None} | (
            extra or {}
        )

    def explainParam(self, param: Any) -> str:
        param = self.getParam(getattr(param, "name", param))
        values = [f"default: {self._default(param)}"] if self.hasDefault(param) else []
        values += [f"current: {self.getOrDefault(param)}"] if self.isSet(param) else []
        return f"{param.name}: {param.doc} ({', '.join(values) or 'undefined'})"

    def _given(self, names: Sequence[str]) -> dict[str, Any]:
        given = (name for name in names if self.isSet(name))
        return {name: Params.getOrDefault(self, name) for name in given}

    def _options(self, names: Sequence[str]) -> dict[str, Any]:
        return {_OPTIONS[name].name: value for name, value in self._given(names).items()}

    def _column(self, name: str) -> str | None:
        return self.getOrDefault(name) if self.isDefined(name) else None

    def _wanted(self) -> Wanted:
        return Wanted((self.getOrDefault("eCol"), self.getOrDefault("fCol")))

    def _corpus(self, frame: Any) -> FrameCorpus:
        return FrameCorpus.of(frame, self._wanted())


class WordAlignerModel(_PipelineStage, Model, MLReadable["WordAlignerModel"], MLWritable):
    """Adds `outputCol`, an array of (i, j), and `scoreCol` and `posteriorsCol` if they are set.

    `aligner` is the model behind it. With `groupCol`, `aligners` has that of each group. Its params
    direction, symmetrize and threshold choose other links without training again.
    """

    option_names = ("direction", *_AFTER_TRAINING, "table", "memory", "accept")

    def __init__(
        self,
        aligner: Aligner | Mapping[str, Aligner] | Location,
        *,
        uid: str | None = None,
        **params: Any,
    ) -> None:
        """Take an aligner, one for each group, or the folder of a model, a run or a batch."""
        if isinstance(aligner, str | os.PathLike):
            aligner = aligners_at(os.fspath(aligner))
        if isinstance(aligner, Aligner):
            self.aligners = {ALL: aligner}
        else:
            self.aligners = dict(aligner)
        super().__init__(uid, params)

    @property
    def aligner(self) -> Aligner | None:
        return self.aligners.get(ALL)

    def implied_options(self) -> dict[str, Any]:
        trained = next(iter(self.aligners.values()))._trained
        level = "token" if trained.indexer.text_rules.shows_own_tokens else "word"
        level = "subword" if trained.counts_subwords else level
        return _rule_options(trained.decoding) | {"link_level": level}

    def _transform(self, dataset: Any) -> Any:
        given = make_settings(self._options(self.option_names), _FOR_A_MODEL)
        by = None if self.aligner else self._column("groupCol")
        if not (self.aligner or by in dataset.columns):
            raise InputError("there is a model for each group, so groupCol has to name a column")
        models = {name: with_overrides(x._trained, given) for name, x in self.aligners.items()}
        names = {result: self._column(param) for result, param in _RESULTS.items()}
        wanted = {result: name for result, name in names.items() if name}
        return spark_frame_with_links(dataset, models, given, self._wanted(), wanted, by)

    def write(self) -> MLWriter:
        return StageWriter(self, {name: x._trained for name, x in self.aligners.items()})

    @classmethod
    def read(cls) -> MLReader["WordAlignerModel"]:
        return StageReader(cls, is_model=True)


class WordAligner(
    _PipelineStage, Estimator[WordAlignerModel], MLReadable["WordAligner"], MLWritable
):
    """The params are the options of `ibm1 train` in camel case, with maxIter and tol."""

    option_names = tuple(_OPTIONS)

    def __init__(self, *, uid: str | None = None, **params: Any) -> None:
        super().__init__(uid, params)

    def implied_options(self) -> dict[str, Any]:
        settings = Settings(**with_implied_model(self._options(self.option_names)))
        open_ended = replace(settings, iterations=None)
        rule = LinkRule(settings.directions, settings.symmetrize, settings.threshold)
        has_posteriors = (
            len(rule.directions) == 2 if settings.kind.joint else bool(settings.encoder)
        )
        level = "token" if settings.tokenize else "word"
        return _rule_options(rule.completed(has_posteriors)) | {
            "model": settings.model,
            "iterations": _BY_SIZE if open_ended.follows_size else open_ended.max_iterations,
            "ibm1_iterations": _BY_SIZE
            if settings.kind.schedule
            else settings.kind.ibm1_iterations,
            "lowercase": settings.kind.ignores_case,
            "link_level": "subword" if settings.subwords else level,
        }

    def _fit(self, dataset: Any) -> WordAlignerModel:
        return self._model_of(self._trained_on(dataset))

    def fitMultiple(self, dataset: Any, paramMaps: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Fit a model for each map.

        Params that only choose links share one training. Threads may share the iterator.
        """
        trained: dict[str, dict[str, Aligner]] = {}
        lock = threading.Lock()

        def fitted(index: int) -> tuple[int, WordAlignerModel]:
            stage = stages[index]
            key = repr([stage._training_options(), stage._given(["eCol", "fCol", "groupCol"])])
            with lock:
                if key not in trained:
                    trained[key] = stage._trained_on(dataset)
            return index, stage._model_of(trained[key])

        stages = [self.copy(params) for params in paramMaps]
        return map(fitted, range(len(stages)))

    def _training_options(self) -> dict[str, Any]:
        options = self._options(self.option_names)
        settings = make_settings(options)  # which refuses params that contradict each other
        if settings.alignments or settings.start_from:  # these depend on how links are chosen
            return options
        for name in _AFTER_TRAINING:
            options.pop(_OPTIONS[name].name, None)
        both = len(settings.directions) == 2 or settings.kind.joint
        return options | {"direction": "both" if both else settings.directions[0]}

    def _trained_on(self, dataset: Any) -> dict[str, Aligner]:
        refuse_connect(dataset)
        options = self._training_options()
        if (
            MODELS[model := self.getOrDefault("model")].ignores_case
            and options.get("lowercase") is False
        ):
            log.warning("%s always ignores case, so lowercase=False has no effect", model)
        corpus = self._corpus(dataset)
        if by := self._column("groupCol"):
            outcomes = trained_by_group(corpus, by, make_settings(options)).items()
            return {name: Aligner(x.trained, x.metrics) for name, x in outcomes if x.trained}
        refuse_mixture(corpus.name, corpus.languages(), make_settings(options).accepted)
        pairs = corpus.rows(None).toDF("e", "f")
        if options.get("partitions") and not options.get("alignments"):  # which go by the order
            pairs = pairs.repartition(options["partitions"])
        aligner = train(pairs, **options)
        return {ALL: Aligner(replace(aligner._trained, sides=corpus.sides), aligner.metrics)}

    def _model_of(self, aligners: dict[str, Aligner]) -> WordAlignerModel:
        given = self._given([*_COLUMNS, *WordAlignerModel.option_names])
        rule = make_settings(self._options(WordAlignerModel.option_names), _FOR_A_MODEL)
        with_rule = {
            name: Aligner(with_overrides(x._trained, rule), x.metrics)
            for name, x in aligners.items()
        }
        # The rule is now the aligner's own, so that one param of it can be changed alone.
        given = {k: v for k, v in given.items() if k not in ("direction", *_AFTER_TRAINING)}
        return WordAlignerModel(with_rule, uid=self.uid, **given)

    def write(self) -> MLWriter:
        return StageWriter(self, {})

    @classmethod
    def read(cls) -> MLReader["WordAligner"]:
        return StageReader(cls, is_model=False)


def _rule_options(rule: LinkRule) -> dict[str, Any]:
    direction = "both" if rule.directions[1:] else rule.directions[0]
    return {"direction": direction, "symmetrize": rule.symmetrize, "threshold": rule.threshold}
