"""Open all that a run is given, and sum it up so that a later run can tell if it is the same."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ibm1_spark.alignment.evaluate import read_gold
from ibm1_spark.alignment.parsing import LinkFile
from ibm1_spark.commands.train.prior_sources import PriorSources
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.encoders.files import Encoder
from ibm1_spark.engines.context import EngineContext
from ibm1_spark.frame.model_setup import open_encoder
from ibm1_spark.options.reading import Reading
from ibm1_spark.saving.checkpoints import signature_of
from ibm1_spark.storage.scratch import Scratch

OpenCorpus = Callable[[Reading, Scratch], Corpus]


@dataclass(frozen=True)
class RunInputs:
    priors: PriorSources
    corpus: Corpus
    gold: LinkFile | None
    encoder: Encoder | None
    training_signature: dict[str, Any]  # of what decides the tables, and so a checkpoint
    signature: dict[str, Any]  # of what decides the links and the scores too

    @classmethod
    def open(
        cls, context: EngineContext, open_corpus: OpenCorpus, priors: PriorSources, scratch: Scratch
    ) -> "RunInputs":
        settings, earlier = priors.settings, priors.earlier
        corpus = open_corpus(priors.reading, scratch)
        gold = read_gold(settings.gold, settings, scratch) if settings.gold else None
        encoder = open_encoder(settings, earlier.encoder if earlier else None, context)

        fingerprint = corpus.fingerprint + priors.fingerprint
        files = priors.checksums(scratch)
        training_signature = signature_of(fingerprint, dict(files), settings)
        if gold:
            files["gold"] = [_checksum(gold), gold.name]
        if encoder:
            files["encoder"] = [encoder.checksum, encoder.name]
        signature = signature_of(fingerprint, files, settings, "links", "encoder_share")
        return cls(priors, corpus, gold, encoder, training_signature, signature)


def _checksum(gold: LinkFile) -> str:
    arrays = (gold.links.starts, gold.links.keys, gold.sure.starts, gold.sure.keys)
    return f"{zlib.crc32(b''.join(array.tobytes() for array in arrays)):08x}"
