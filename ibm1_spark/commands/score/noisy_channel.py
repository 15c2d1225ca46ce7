"""Rank the candidate translations e of each f by log p(f|e) + log p(e)."""

import math
import os
from collections import defaultdict

from ibm1_spark.errors import InputError, missing_extra
from ibm1_spark.kernels.jit import Doubles
from ibm1_spark.text.texts import Text


class NoisyChannel:
    def __init__(self, path: str) -> None:
        if not os.path.isfile(path):
            raise InputError(f"{path}: No such file or directory")
        try:
            import kenlm
        except ImportError:
            raise missing_extra("--lm", "kenlm", "lm") from None
        config = kenlm.Config()
        config.show_progress = False
        config.arpa_complain = kenlm.ARPALoadComplain.NONE
        try:
            self._language_model = kenlm.Model(path, config)
        except (OSError, UnicodeDecodeError) as error:
            cause = " ".join(str(error).split())[-200:]
            raise InputError(f"{path}: not a language model that kenlm reads: {cause}") from None
        self._scores: list[tuple[float, float]] = []
        self._candidates: dict[str, list[int]] = defaultdict(list)

    def add(self, text: Text, channel: Doubles) -> None:
        """Add pairs, with log p(f|e) for each."""
        for k, log_probability in enumerate(channel.tolist()):
            fluency = self._language_model.score(" ".join(text.e.sentence(k))) * math.log(10)
            self._candidates[" ".join(text.f.sentence(k))].append(len(self._scores))
            self._scores.append((log_probability, fluency))

    def ranked(self) -> list[tuple[float, float, float, int]]:
        """Return each pair's total, its two terms, and its rank among the pairs with the same f."""
        ranks: dict[int, int] = {}
        for pairs in self._candidates.values():
            best_first = sorted(pairs, key=lambda pair: -sum(self._scores[pair]))
            ranks |= {pair: rank for rank, pair in enumerate(best_first, 1)}
        return [(a + b, a, b, ranks[pair]) for pair, (a, b) in enumerate(self._scores)]
