"""Bring what an earlier release has saved up to date as it is opened. No other code knows versions.

Text rules and recipes are data, and are not migrated, so that a model keeps its links. A rule that
a model lacks has the default of `TextRules`. Models of before their recipe was saved get the first.
"""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from ibm1_spark.encoders import recipes
from ibm1_spark.errors import InputError
from ibm1_spark.models.base import Arrays, Model, require
from ibm1_spark.models.hmm import constants
from ibm1_spark.options.settings import MODELS
from ibm1_spark.saving.shard_files import END, StoredShards
from ibm1_spark.storage.folders import File
from ibm1_spark.table.table import Table

FORMAT_VERSION = 6
BY_SIZE = "by the corpus's size"  # in a signature, for iterations that the user has not given


@dataclass(frozen=True)
class SavedForm:
    """A model's description as this release writes it, and the way to its tables."""

    description: dict[str, Any]
    _version: int

    @classmethod
    def of(cls, description: dict[str, Any], name: str) -> "SavedForm":
        version = description["version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{name}: saved in a newer format (version {version}); this release "
                f"reads up to version {FORMAT_VERSION}, so upgrade ibm1-spark"
            )
        require(version >= 1, "no such format version")
        return cls(_with_later_keys(description), version)

    def with_tables(
        self, model: Model, arrays: Arrays, number: int, place: File, name: str
    ) -> Model:
        """Give a restored model its tables. `arrays` are those of that model, the `number`th."""
        has_table_in_arrays = self._version == 1
        require(("t" in arrays) == has_table_in_arrays, "its arrays are of another version")
        if has_table_in_arrays:
            index = model.indexes()[model.counted]
            return model.from_counted(Table.from_arrays(arrays, index.columns, index.rows))
        model.check()
        end = END if self._version >= 4 else b""
        return model.holding(StoredShards.open(arrays, model, number, place, name, end))


def _with_later_keys(saved: dict[str, Any]) -> dict[str, Any]:
    description: dict[str, Any] = {"sides": None, "corpora": [], "encoder": None}
    description |= deepcopy(saved)
    description["links"] = {"tuned": False, "by_word": False} | description["links"]
    for model in description["models"]:
        if model["name"] == "hmm":
            model["parameters"].setdefault("recipe", constants.FORMAT_1.number)
    if encoder := description["encoder"]:
        encoder.setdefault("recipe", recipes.FORMAT_3.number)
        encoder.setdefault("temperature", recipes.USUAL_TEMPERATURE)
        encoder.setdefault("least_doubt", 0)
    return description


def migrated_signature(saved: dict[str, Any], wanted: dict[str, Any]) -> dict[str, Any]:
    """Return a run's signature as this release would have saved it.

    What its own release did not record is taken to be as `wanted` has it.
    """
    settings = dict(saved.get("settings", {}))
    # Release 1.1 has the model's usual count, where later ones let the corpus's size decide.
    usual = MODELS[wanted["settings"]["model"]].iterations
    if wanted["settings"]["iterations"] == BY_SIZE and settings.get("iterations") == usual:
        settings["iterations"] = BY_SIZE
    # Up to release 1.4, --prune is 0 by default. A checkpoint goes on with the floor that it has.
    if "version" not in saved and settings.get("prune") == 0 and not wanted["settings"]["prune"]:
        settings["prune"] = wanted["settings"]["prune"]
    # Up to release 1.2, there are no checksums of the files beside the corpus.
    return {"files": wanted["files"]} | saved | {"settings": settings}
