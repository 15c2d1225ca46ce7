"""A DataFrame's links. Its rows stay where they are, so a table is brought to them."""

import uuid
from pathlib import Path
from typing import Any

from ibm1_spark.corpus.frames import FrameCorpus
from ibm1_spark.engines.spark.engine import SparkEngine
from ibm1_spark.engines.spark.frames import align_frame
from ibm1_spark.models.trained import Trained
from ibm1_spark.runs.applying import for_executors
from ibm1_spark.settings import Settings
from ibm1_spark.storage.scratch import Scratch
from ibm1_spark.training.sizing import shards_to_apply


def aligned_frame(trained: Trained, corpus: FrameCorpus, settings: Settings) -> Any:
    """If the table is too large to broadcast, each batch of rows reads what it needs of it."""
    spark = corpus.frame.sparkSession
    with SparkEngine(None, None, spark) as engine, Scratch() as scratch:
        if not shards_to_apply(trained, engine, settings):
            return align_frame(trained.whole(), corpus)
        room = Path(spark.sparkContext._temp_dir, uuid.uuid4().hex)  # it lasts as the frame does
        return align_frame(for_executors(trained, engine, room, scratch), corpus)
