"""Checkpoints: saved models that also say how far training has come, and on what."""

import logging
from dataclasses import dataclass, replace
from typing import Any

from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.base import Engine
from ibm1_spark.errors import InputError
from ibm1_spark.options.declaring import flag
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.migration import BY_SIZE, FORMAT_VERSION, migrated_signature
from ibm1_spark.saving.model_files import CHECKPOINTS, DESCRIPTION, read_model, write_model
from ibm1_spark.storage.folders import File, Folder
from ibm1_spark.storage.locks import locked
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.loop import State

log = logging.getLogger(__name__)

# A signature leaves these out unless they were given.
_ONLY_IF_GIVEN = (
    "encoder", "encoder_layer", "encoder_share", "inline_tags", "placeholders", "no_tokenize"
)  # fmt: skip


def signature_of(
    fingerprint: str, files: dict[str, list[str]], settings: Settings, *groups: str
) -> dict[str, Any]:
    """Return what has to be the same for two runs to give the same result.

    `files` has the checksum and the name of what some options lead to.
    """
    chosen = settings.of_groups("model", "text", "input", *groups)
    chosen |= {"direction": "+".join(settings.directions), "iterations": settings.max_iterations}
    if settings.follows_size:
        chosen["iterations"] = BY_SIZE
    chosen["alignments"] = list(settings.alignments)
    for name in ("foreign", "start_from", "dictionary"):  # their content is in the fingerprint
        del chosen[name]
    del chosen["accept"]  # which changes no result
    chosen = {k: v for k, v in chosen.items() if v or k not in _ONLY_IF_GIVEN}
    return {"version": FORMAT_VERSION, "corpus": fingerprint, "settings": chosen, "files": files}


class OtherRunError(InputError):
    """The checkpoint or result that is there to resume belongs to another command."""


class OtherInputError(OtherRunError):
    """That command had the same settings, but a file that it read has changed since."""


def check_signature(what: str, saved: Any, wanted: dict[str, Any]) -> None:
    """Refuse another run's signature."""
    other_input = f"{what} was made from other input; give --overwrite to start again"
    if not isinstance(saved, dict) or "settings" not in saved:
        raise OtherRunError(other_input)
    saved = migrated_signature(saved, wanted)
    for name, value in (dict.fromkeys(_ONLY_IF_GIVEN) | saved["settings"]).items():
        if wanted["settings"].get(name) != value:
            raise OtherRunError(
                f"{what} was made with {flag(name)} {value}, not {wanted['settings'].get(name)}; "
                "give the same settings, or --overwrite to start again"
            )
    if saved.get("corpus") != wanted["corpus"]:
        raise OtherInputError(other_input)
    theirs = saved["files"]
    ours = wanted["files"]
    for option in sorted(theirs.keys() | ours.keys()):
        if theirs.get(option, [None])[0] != ours.get(option, [None])[0]:
            name = (ours.get(option) or theirs[option])[1]
            cause = f"was made with other content than {flag(option)} {name} has now"
            cause = cause if option in ours else f"was made with {flag(option)} {name}"
            raise OtherInputError(f"{what} {cause}; give --overwrite to start again")


def whole_checkpoints(folder: Folder) -> list[str]:
    names = sorted(name for name in folder.names(CHECKPOINTS) if name.isdecimal())
    return [name for name in names if folder.is_file(f"{CHECKPOINTS}/{name}/{DESCRIPTION}")]


@dataclass
class Checkpoints:
    """Numbered folders. One counts if it has model.json, written last and deleted first."""

    folder: Folder
    scratch: Scratch
    signature: dict[str, Any]
    every: int

    def _numbers(self) -> list[str]:
        return whole_checkpoints(self.folder)

    def exist(self) -> bool:
        return bool(self._numbers())

    def save(self, untrained: Trained, engine: Engine, state: State) -> None:
        if not self.every or len(state.history) % self.every:
            return
        with locked([self.folder]):
            self._save(untrained, engine, state)

    def _save(self, untrained: Trained, engine: Engine, state: State) -> None:
        assert state.model is not None
        progress = {k: v for k, v in vars(state).items() if k not in ("finished", "model")}
        trained = replace(untrained, models=(*state.finished, state.model))
        name = f"{len(state.history):07d}"
        earlier = self.folder.names(CHECKPOINTS)
        shared = not trained.is_whole and engine.files.reaches(self.folder)
        self._delete(name)  # what a killed run left
        progress["signature"] = self.signature
        saved = write_model(trained, File(self.folder, f"{CHECKPOINTS}/{name}"), shared, progress)
        if shared:  # after a lost executor, Spark then starts from these files and no earlier
            saved = saved.with_shards(lambda stored: stored.on(engine))
            *state.finished, state.model = saved.models
        for old in sorted(set(earlier) - {name}):
            self._delete(old)

    def _delete(self, name: str) -> None:
        for inside in (f"{name}/{DESCRIPTION}", name):
            self.folder.delete(f"{CHECKPOINTS}/{inside}")

    def _latest(self) -> tuple[Trained, dict[str, Any]]:
        place = File(self.folder, f"{CHECKPOINTS}/{self._numbers()[-1]}")
        trained, progress = read_model(place, place.location, self.scratch)
        signature = progress.pop("signature", None)
        check_signature(f"the checkpoint {place.location}", signature, self.signature)
        return trained, progress

    def load(self) -> tuple[Trained, State]:
        """Return the models so far, and a state that does not have them yet."""
        trained, progress = self._latest()
        try:
            state = State([], None, **progress)
        except TypeError:
            raise InputError(f"{self.folder.shown(CHECKPOINTS)}: it is damaged") from None
        log.info("resuming after iteration %d", len(state.history))
        return trained, state

    def clear(self) -> None:
        for name in self._numbers():
            self._delete(name)
        self.folder.delete(CHECKPOINTS)
