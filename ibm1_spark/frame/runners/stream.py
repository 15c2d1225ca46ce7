"""The runner that works in this process, a batch at a time, and holds no corpus."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ibm1_spark.corpus.formats.base import Sentences
from ibm1_spark.corpus.memory import checked_pairs, sentences_from_pairs
from ibm1_spark.corpus.splits import Corpus
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.engines.datasets import Key, R, Shares, Task
from ibm1_spark.errors import RunError
from ibm1_spark.frame.output.blocks import BlockOutput
from ibm1_spark.frame.runners.base import Runner, T, without_shares
from ibm1_spark.text.survey import Tally, findings_of
from ibm1_spark.text.texts import Text, to_text

_PAIRS_AT_ONCE = 5000
BYTES_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class CorpusBatches:
    """The batches of a corpus, which are read anew for each pass."""

    corpus: Corpus
    size: int = BYTES_AT_ONCE

    def __iter__(self) -> Iterator[Sentences]:
        splits = self.corpus.splits(self.corpus.size // self.size + 1)
        return (split.read() for split in splits)


def batches_of_list(pairs: Any) -> Iterator[Sentences]:
    rest = checked_pairs(pairs)
    first = 1
    while batch := list(islice(rest, _PAIRS_AT_ONCE)):
        yield sentences_from_pairs(batch, first=first)
        first += len(batch)


@dataclass
class StreamRunner(Runner):
    """The first pass checks and counts the text as it comes. A pipe allows no second one."""

    trained: Trained
    tally: Tally
    batches: Iterable[Sentences]
    with_raw: bool = False
    # No block has a key, so these tell of the batch that is being worked on.
    first_pairs: dict[Key, int] = field(default_factory=dict)
    first_records: dict[Key, int] = field(default_factory=dict)
    _has_made_a_pass: bool = False

    def deliver(
        self,
        task: Task[Text, R],
        then: Callable[[R], tuple[T, Shares]],
        outputs: Sequence[BlockOutput],
    ) -> Iterator[T]:
        for text in self._texts():
            result, shares = then(task(None, text))
            for output, share in zip(outputs, shares, strict=True):
                output.write(share)
            yield result

    def over_texts(self, task: Task[Text, R]) -> Iterator[R]:
        return self.deliver(task, without_shares, ())

    def _texts(self) -> Iterator[Text]:
        is_first_pass = not self._has_made_a_pass
        if not is_first_pass and isinstance(self.batches, Iterator):
            raise RunError("the input can be read only once, and this takes a second pass")
        self._has_made_a_pass = True
        model = self.trained.indexer
        name = ""
        self.first_pairs[None] = self.first_records[None] = 0
        for sentences in self.batches:
            name = sentences.name
            text = to_text(sentences, model.text_rules, self.with_raw)
            if is_first_pass:
                self._check(text)
            yield text
            self.first_pairs[None] += len(text)
            self.first_records[None] += text.record_count
        if is_first_pass:
            self.tally.conclude(name, model.text_rules, model)

    def _check(self, text: Text) -> None:
        is_early = self.tally.checks.has_few_samples
        self.tally.add(findings_of(text))
        if is_early:  # and so before any answer is given
            model = self.trained.indexer
            self.tally.refuse_doubts(text.name, model.text_rules, model)
