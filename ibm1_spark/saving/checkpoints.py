"""Checkpoints: saved models that also say how far training has come, and on what."""

import logging
import shutil
from dataclasses import dataclass, replace
from typing import Any

from ibm1_spark.errors import InputError
from ibm1_spark.models.trained import Trained
from ibm1_spark.saving.model_files import read_model, write_model
from ibm1_spark.settings import Settings, flag
from ibm1_spark.storage.folders import WORK, Folder
from ibm1_spark.storage.publishing import put_whole
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.loop import State

log = logging.getLogger(__name__)

CHECKPOINTS = "ibm1-checkpoint"


def signature_of(fingerprint: str, settings: Settings, *groups: str) -> dict[str, Any]:
    """What has to be the same for two runs to give the same result."""
    chosen = settings.of_groups("model", "text", "input", *groups)
    chosen |= {"direction": "+".join(settings.directions), "iterations": settings.max_iterations}
    chosen["alignments"] = list(settings.alignments)
    del chosen["foreign"]  # its content is in the fingerprint
    return {"corpus": fingerprint, "settings": chosen}


def check_signature(what: str, found: Any, wanted: dict[str, Any]) -> None:
    if not isinstance(found, dict) or found.get("corpus") != wanted["corpus"]:
        raise InputError(f"{what} was made from other input; give --overwrite to start again")
    for name, value in found.get("settings", {}).items():
        if wanted["settings"].get(name) != value:
            raise InputError(
                f"{what} was made with {flag(name)} {value}, not {wanted['settings'].get(name)}; "
                "give the same settings, or --overwrite to start again"
            )


@dataclass
class Checkpoints:
    """Numbered folders. A new one is complete before the one before it is deleted."""

    folder: Folder
    scratch: Scratch
    signature: dict[str, Any]
    every: int

    def _numbers(self) -> list[str]:
        return sorted(name for name in self.folder.names(CHECKPOINTS) if name.isdecimal())

    def exist(self) -> bool:
        return bool(self._numbers())

    def save(self, untrained: Trained, state: State) -> None:
        if not self.every or len(state.history) % self.every:
            return
        assert state.model is not None
        progress = {k: v for k, v in vars(state).items() if k not in ("finished", "model")}
        trained = replace(untrained, models=(*state.finished, state.model))
        path, name = self.scratch.new_path(), f"{len(state.history):07d}"
        earlier = self._numbers()
        write_model(trained, path, progress | {"signature": self.signature})
        self.folder.delete(f"{WORK}/{name}")  # what a killed run left
        put_whole(self.folder, path, f"{WORK}/{name}")
        self.folder.rename(f"{WORK}/{name}", f"{CHECKPOINTS}/{name}")
        shutil.rmtree(path, ignore_errors=True)
        for name in earlier:
            self.folder.delete(f"{CHECKPOINTS}/{name}")

    def load(self) -> tuple[Trained, State]:
        name = f"{CHECKPOINTS}/{self._numbers()[-1]}"
        shown = self.folder.shown(name)
        trained, progress = read_model(self.folder.get(name, self.scratch.new_path()), shown)
        check_signature(f"the checkpoint {shown}", progress.pop("signature", None), self.signature)
        try:
            state = State(list(trained.models[:-1]), trained.models[-1], **progress)
        except TypeError:
            raise InputError(f"{shown}: the checkpoint is damaged") from None
        log.info("resuming after iteration %d", len(state.history))
        return replace(trained, models=()), state

    def clear(self) -> None:
        self.folder.delete(CHECKPOINTS)
