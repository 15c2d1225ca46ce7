"""Start each corpus from its own model in an earlier batch."""

import logging
from dataclasses import dataclass

from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.settings import Settings
from ibm1_spark.saving.batches import ModelsOfBatch
from ibm1_spark.saving.model_files import MODEL, open_model, saving
from ibm1_spark.storage.locations import child
from ibm1_spark.storage.scratch import Scratch

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EarlierBatch:
    models: ModelsOfBatch
    scratch: Scratch

    @classmethod
    def at(cls, location: str | None, scratch: Scratch) -> "EarlierBatch | None":
        """Return None unless the location has a batch. It may be one model for all corpora."""
        models = ModelsOfBatch.at(location, scratch) if location else None
        return cls(models, scratch) if models else None

    def settings_for(self, name: str, settings: Settings) -> Settings:
        """Return the settings of a corpus. One that is new gets the kind of the earlier models."""
        if settings.start_from != self.models.location:  # a list has named another for this one
            return settings
        given = {option: getattr(settings, option) for option in settings.given}
        if name in self.models.names:
            return make_settings(given | {"start_from": self.models.location_of(name)})
        log.info("%s has no such corpus, so it starts afresh", self.models.location)
        kind = self.models.first().models[0].name
        return make_settings({"model": kind} | given | {"start_from": None})

    def carry_over(self, name: str, out: str, may_replace: bool) -> None:
        """Copy the model of a corpus that has no new text, so that the new batch is whole."""
        model = open_model(self.models.location_of(name), self.scratch)
        with saving(child(child(out, name), MODEL), may_replace, self.scratch) as save:
            save(model)
        log.info("%s: has no new text, so its model is carried over", name)
