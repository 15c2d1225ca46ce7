"""Open what a user brings beside the corpus: a model to start from, and a dictionary."""

import uuid
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibm1_spark.alignment.link_files import links_at
from ibm1_spark.commands.train.dictionary import Dictionary
from ibm1_spark.commands.train.dictionary_files import read_dictionary
from ibm1_spark.corpus.files.sources import find_members
from ibm1_spark.corpus.files.textfile import as_text_file
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.errors import InputError
from ibm1_spark.options.checking import make_settings
from ibm1_spark.options.declaring import flag
from ibm1_spark.options.reading import Reading
from ibm1_spark.options.settings import MODELS, Continuing, Settings
from ibm1_spark.saving.model_files import open_model
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.table.shards import Shard


@dataclass(frozen=True)
class PriorSources:
    settings: Settings  # complete
    earlier: Trained | None = None
    dictionary: Dictionary | None = None

    @classmethod
    def open(
        cls, settings: Settings, scratch: Scratch, given: "PriorSources | None"
    ) -> "PriorSources":
        """Open the sources.

        `given` has those that the user handed over as objects, and not as files.
        """
        earlier, dictionary = (given.earlier, given.dictionary) if given else (None, None)
        if settings.start_from and not earlier:
            earlier = open_model(settings.start_from, scratch)
        if earlier and isinstance(settings, Continuing):
            settings = earlier.completing(_inherited(settings, earlier))
        if settings.dictionary and not dictionary:
            reading = settings.reading
            dictionary = read_dictionary(
                settings.dictionary, reading, scratch, reading.column_names
            )
        return cls(settings, earlier, dictionary)

    @property
    def reading(self) -> Reading:
        """Say how to read the corpus, which has to have the sides of a model to start from."""
        return self.earlier.reading(self.settings) if self.earlier else self.settings.reading

    @property
    def fingerprint(self) -> str:
        """Return the part of a checkpoint's signature that stands for these sources."""
        known: list[Any] = []
        if earlier := self.earlier:
            known += [earlier.indexer.e.counts.tolist(), [m.summary() for m in earlier.models]]
        if self.dictionary:
            known += [self.dictionary.pairs.e, self.dictionary.pairs.f, self.dictionary.weights]
        return f" taught:{zlib.crc32(ascii(known).encode()):08x}" if known else ""

    def checksums(self, scratch: Scratch) -> dict[str, list[str]]:
        """Return a checksum and a name for each option whose content the fingerprint does not
        cover.
        """
        checksums = {}
        settings = self.settings
        if self.earlier:
            total = sum(sum(model.table_shards.each(_sum_of_bits)) for model in self.earlier.models)
            checksums["start_from"] = [f"{total:x}", str(settings.start_from)]
        if settings.alignments:
            sums = (x for name in settings.alignments for x in _checksums(name, scratch))
            checksums["alignments"] = [
                " ".join(f"{x:x}" for x in sums),
                " ".join(settings.alignments),
            ]
        return checksums


def _checksums(location: str, scratch: Scratch) -> list[int]:
    """Return a location's checksums. A pipe cannot be read twice, so its checksum is random."""
    members = [] if location == "-" else find_members(links_at(location, scratch), scratch)
    if members and all(member.path and member.path.is_file() for member in members):
        return [as_text_file(member, None, scratch).checksum for member in members]
    return [uuid.uuid4().int]


def _sum_of_bits(shard: Shard) -> int:
    """Return a checksum of a shard that does not depend on how the table is cut into shards."""
    return sum(int(table.values.view(np.uint32).sum(dtype=np.uint64)) for table in shard)


def _inherited(settings: Continuing, earlier: Trained) -> Settings:
    """Complete the settings with those of the model to start from."""
    if not len(earlier.shapes):
        cause = "a table or an encoder has no counts to start from"
        raise InputError(f"{settings.start_from}: {cause}")
    text = earlier.indexer.text_rules
    fixed = _fixed_options(earlier)
    given = {name: getattr(settings, name) for name in settings.given}
    for name, value in given.items():
        if name in ("tension", "ibm1_iterations") or fixed.get(name, value) != value:
            had = f"has {flag(name)} {fixed[name]}" if name in fixed else "is past its start"
            raise InputError(f"{flag(name)} contradicts {settings.start_from}, which {had}")
    if text.drop_marks and not settings.reading.repairs("marks"):
        raise InputError(f"--as-is contradicts {settings.start_from}, which drops invisible marks")
    options = _usual_options(earlier, given) | fixed | given
    if not text.tokenizer and "tokenize" not in given:
        del options["tokenize"]  # which would say that the user has turned it off
    if not earlier.encoder or options.get("encoder"):
        return make_settings(options, complete=True)
    # The model's own encoder allows what one that is given would.
    named = make_settings(options | {"encoder": earlier.encoder.name}, complete=True)
    return replace(named, encoder=None)


def _fixed_options(earlier: Trained) -> dict[str, Any]:
    """Return the options that further training cannot change."""
    name = earlier.models[0].name
    text = earlier.indexer.text_rules
    directions = earlier.rule.directions
    if not MODELS[name].joint:
        directions = tuple(model.directions[0] for model in earlier.models)
    fixed: dict[str, Any] = {
        "model": name,
        "direction": "both" if len(directions) == 2 else directions[0],
        "lowercase": text.lowercase,
        "tokenize": bool(text.tokenizer),
        "inline_tags": text.inline_tags,
        "placeholders": text.placeholders,
        "max_length": text.max_length,
        "subwords": text.subwords,
    }
    for option in ("no_null", "p0", "alpha"):
        if option in earlier.settings:
            fixed[option] = earlier.settings[option]
    if text.tokenizers and not text.tokenizer:
        fixed["no_tokenize"] = False
    return fixed


def _usual_options(earlier: Trained, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options of the model that hold unless the user gives others."""
    usual = {name: earlier.settings.get(name) for name in ("prune", "fixed_tension")}
    if earlier.by_word:
        usual["link_level"] = "word"
    rule = earlier.rule
    if given.keys().isdisjoint(["symmetrize", "threshold"]) and not rule.tuned:
        usual |= {"symmetrize": rule.symmetrize, "threshold": rule.threshold}
    return usual
