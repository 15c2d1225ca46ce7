"""The first pass finds the highest count, and the second writes each count beside it."""

from dataclasses import dataclass
from functools import partial

from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.frame.model_setup import model_for
from ibm1_spark.frame.runners.choosing import runner_for


@dataclass(frozen=True)
class CountLinks:
    trained: Trained
    at_most: int

    def __call__(self, key, text):
        alignments = Decoder.of(self.trained, text).alignments()
        return [min(len(one.links), self.at_most) for one in alignments]


def lines(highest, counts):
    return [f"{count}/{highest}" for count in counts]


def write_counts(job, model, corpus, at_most, output):
    trained = model_for(job, model)
    runner = runner_for(job, corpus, trained, streams=corpus != "-", batch_bytes=3000)
    task = CountLinks(trained, at_most)
    highest = max(max(counts, default=0) for counts in runner.results(task))
    runner.write_lines(task, partial(lines, highest), output)
    return runner.tally.pairs
