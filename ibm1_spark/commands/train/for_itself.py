"""Train the model of a command that was given none, on that command's own input."""

import logging
from dataclasses import replace
from typing import Any

from ibm1_spark.commands.train.run import run
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.frame.job import Job
from ibm1_spark.options.checking import make_settings

log = logging.getLogger(__name__)

_PASSED_ON = ("engine", "table", "max_length", "on_error", "as_is")


def trained_for_itself(job: Job, corpus: Corpus, **options: Any) -> Trained:
    """Train `hmm` on a corpus of raw text, and save nothing. `options` are further settings."""
    log.info("%s: no model was given, so hmm is trained on this text first", corpus.name)
    shared = job.settings.of_groups(*_PASSED_ON)
    given = {name: value for name, value in shared.items() if name in job.settings.given}
    settings = make_settings({"model": "hmm", "tokenize": True, **given, **options})
    settings = replace(settings, accept=job.settings.accept)
    trained = run(job.context, lambda *_: corpus, None, settings, for_another_job=True).trained
    assert trained
    return trained
