"""Find the models in the folder of a batch, which has a subfolder for each corpus or group."""

from dataclasses import dataclass

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.saving.model_files import DESCRIPTION, MODEL, open_model
from ibm1_spark.storage.folders import side_by_side
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import Scratch

FAILED = "failed.txt"  # why a corpus has no model, or only that of an earlier day

_MOST_NAMED = 8


@dataclass(frozen=True)
class ModelsOfBatch:
    location: str
    names: list[str]  # of the corpora, those that failed included
    failed: set[str]
    scratch: Scratch

    @classmethod
    def at(cls, location: str, scratch: Scratch) -> "ModelsOfBatch | None":
        """Return None for a single model, and for anything else that is no batch."""
        folder = scratch.open_folder(location)
        if folder.is_file("") or any(map(folder.is_file, (DESCRIPTION, f"{MODEL}/{DESCRIPTION}"))):
            return None
        names = sorted(name for name in folder.names() if not name.startswith("."))
        contents = dict(zip(names, side_by_side(folder, folder.names, names), strict=True))
        runs = [name for name in names if {MODEL, DESCRIPTION, FAILED} & set(contents[name])]
        failed = {name for name in runs if FAILED in contents[name]}
        return cls(location, runs, failed, scratch) if runs else None

    def location_of(self, name: str) -> str:
        """Return where a group's model is, or refuse a group that has none."""
        location = child(self.location, name)
        if name in self.failed:
            cause = f"the training of the group {name!r} failed"
            raise InputError(f"{self.location}: {cause}; {child(location, FAILED)} says why")
        if name not in self.names:
            raise InputError(f"{self.location}: {no_model_for(name, self.names)}")
        return location

    @property
    def first_name(self) -> str:
        return min(self.names, key=self.failed.__contains__)

    def first(self) -> Trained:
        """Open one of the models, to learn what they have in common."""
        return open_model(self.location_of(self.first_name), self.scratch)


def no_model_for(group: str, others: list[str]) -> str:
    shown = ", ".join(others[:_MOST_NAMED]) + ", ..." * (len(others) > _MOST_NAMED)
    return f"has no model for the group {group!r}, only for {shown}"
