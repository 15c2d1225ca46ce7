"""Tell pairs that translate each other from those that do not, without labels.

Each pair gets several signs. Most of a corpus is taken to be good, so a sign is judged by its
distance from that of the usual pair of the same length. A pair's score is minus its worst distance.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ibm1_spark.commands.filter.left_out import LeftOutScorer
from ibm1_spark.commands.filter.pair_rules import MEASURES, Usual, measures_of
from ibm1_spark.commands.filter.rule_names import FILTER_RULES as RULES
from ibm1_spark.decoding.decoder import Decoder
from ibm1_spark.decoding.trained import Trained
from ibm1_spark.kernels.jit import Doubles, Floats, Offsets
from ibm1_spark.models.base import FORWARD, REVERSE, oriented
from ibm1_spark.text.blocks import Side
from ibm1_spark.text.texts import Text
from ibm1_spark.text.tokens import Tokens

SIGNS = ("forward", "reverse", "e_linked", "f_linked", "unlinked_stretch", "length_ratio", "copied")
_FORWARD, _REVERSE, _E_LINKED, _F_LINKED, _STRETCH, _RATIO, _COPIED, _WORDS = range(len(SIGNS) + 1)
_MEASURES = slice(_WORDS + 1, _WORDS + 1 + MEASURES)
COLUMNS = _MEASURES.stop
REASONS = ("unrelated", "partial", "copy", "repeat", *RULES)
USUAL_CUT = -3.0
_BROKEN_RULE = -10.0  # the highest score of such a pair

_BANDS, _LEAST_IN_A_BAND = 8, 200  # of length
_UNITS = (0.9, 1.08)  # of each fault, in the distance from the median to the worse quartile
_LEAST_SPREADS = (0.3, 0.1)
# In very regular text a word or two would stand out. These are over the root of the pair's length.
_LEAST_UNRELATED_SPREAD, _LEAST_PARTIAL_FAULT = 1.9, 3.4
_MOSTLY = 0.5
_LEAST_QUARTILE_RATIO = 0.36  # of the gain; it is from 0.48 up in the real corpora
_LEAST_CHANCE_MISFIT, _MOST_MISFIT = 0.2, 0.55  # of log lengths; and as a share of that
# Of the two sides' log lengths. It is from 0.57 up with few bad pairs, and under 0.4 with a third.
_LEAST_CORRELATION = 0.45
_FREQUENT_WORDS = 20_000
_COPY = 0.8  # of the words of both sides
_LEAST_COPIED_WORDS = 3  # a name or a number may well be its own translation


def signs_of(
    trained: Trained, text: Text, with_languages: bool = True, left_out: LeftOutScorer | None = None
) -> Floats:
    """Return each pair's SIGNS, its mean length and the rules' measures. A skipped pair has NaN."""
    decoder = Decoder.of(trained, text)
    block = decoder.block
    signs = np.zeros((len(block), COLUMNS), np.float32)
    links = decoder.align().links
    gains = left_out.gains(block, links) if left_out else _gains(trained, decoder)
    signs[:, [_FORWARD, _REVERSE]] = np.where(text.kept[:, None], gains, 0)
    for column, side, positions in ((_E_LINKED, block.e, links.i), (_F_LINKED, block.f, links.j)):
        linked = np.zeros(len(side.ids), np.float32)
        linked[side.starts[links.pair] + positions] = 1
        signs[:, column] = side.means(linked)
        stretch = _longest_gap(side, linked) / np.maximum(side.lengths, 1)
        signs[:, _STRETCH] = np.maximum(signs[:, _STRETCH], stretch)
    n, m = np.maximum(block.e.lengths, 1), np.maximum(block.f.lengths, 1)
    signs[:, _RATIO], signs[:, _WORDS] = np.log(m / n), (n + m) / 2
    signs[:, _COPIED] = _copied(text)
    signs[:, _MEASURES] = measures_of(trained.indexer, text, with_languages)
    signs[~text.kept] = np.nan
    return signs


def _gains(trained: Trained, decoder: Decoder) -> Doubles:
    """Return how much likelier a word is for the other side, with a column for each direction."""
    gains = []
    for direction in (x for x in (FORWARD, REVERSE) if x in trained.known_directions):
        side = oriented(decoder.block, direction).f
        counts = trained.vocabularies(direction)[1].counts
        alone = np.log((np.append(counts, 0).take(side.ids, mode="clip") + 0.5) / counts.sum())
        gains.append(decoder.log_probability(direction, per_word=True) - side.means(alone))
    return np.column_stack(gains)


def _longest_gap(side: Side, linked: Floats) -> Offsets:
    at = np.arange(len(linked))
    pair = np.arange(len(side.lengths)).repeat(side.lengths)
    last = np.maximum(np.maximum.accumulate(np.where(linked > 0, at, -1)), side.starts[pair] - 1)
    longest = np.zeros(len(side.lengths), np.int64)
    np.maximum.at(longest, pair, at - last)
    return longest


def _copied(text: Text) -> Doubles:
    """Return the share of words with letters that the other side has too, for the lower side."""
    numbers: dict[str, int] = {}

    def keys(side: Tokens) -> Offsets:
        ids = [
            numbers.setdefault(w.lower(), len(numbers)) if any(map(str.isalpha, w)) else -1
            for w in side.words
        ]
        words = np.array(ids, np.int64)[side.ids]
        pair = np.arange(len(text)).repeat(np.diff(side.starts))
        return np.asarray((pair << 32 | words)[words >= 0])

    def share(ours: Offsets, other: Offsets) -> Doubles:
        is_shared = np.append(other, -1)[np.searchsorted(other, ours)] == ours
        sizes = np.bincount(ours >> 32, minlength=len(text))
        return np.asarray(
            np.bincount(ours >> 32, is_shared, len(text)) / np.maximum(sizes, _LEAST_COPIED_WORDS)
        )

    e, f = np.sort(keys(text.e)), np.sort(keys(text.f))
    return np.asarray(np.minimum(share(e, f), share(f, e)))


def _faults(signs: Floats, ratio: float) -> Doubles:
    """Return the [pairs, 2] measures that are judged against the usual. Higher is worse."""
    unrelated = (
        -signs[:, [_FORWARD, _REVERSE]].mean(axis=1) - signs[:, _E_LINKED] - signs[:, _F_LINKED]
    )
    # A side that has lost some of its text is short, and leaves a stretch of the other unlinked.
    surplus = signs[:, _RATIO] - ratio
    lopsided = np.sign(surplus) * (signs[:, _E_LINKED] - signs[:, _F_LINKED])
    partial = np.abs(surplus) + lopsided + signs[:, _STRETCH]
    return np.column_stack([unrelated, partial])


def doubts(trained: Trained, sample: Floats) -> str | None:
    """Say why the usual pair may itself be bad, so that nothing can be judged against it."""
    sample = sample[~np.isnan(sample[:, _WORDS])]
    if len(sample) < _LEAST_IN_A_BAND:
        return None
    gain = sample[:, [_FORWARD, _REVERSE]].mean(axis=1)
    low, middle, high = np.quantile(gain, [0.25, 0.5, 0.75])
    if middle <= 0 or low < _LEAST_QUARTILE_RATIO * high:
        return "for many pairs, one side tells little about the other"
    # A model learns its own corpus's bad pairs by heart, but cannot make their lengths fit.
    if _have_unrelated_lengths(sample[gain <= middle]):
        return "in the worse half of the pairs, the two sides' lengths are unrelated"
    e, f = trained.indexer.e, trained.indexer.f
    in_f = f.counts[f.ids(islice(e.words, _FREQUENT_WORDS))] / f.counts.sum()
    if np.minimum(e.counts[:_FREQUENT_WORDS] / e.counts.sum(), in_f).sum() > _MOSTLY:
        return "both sides have the same words, as if many pairs had their sides exchanged"
    return None


def _have_unrelated_lengths(sample: Floats) -> bool:
    ratio, words = sample[:, [_RATIO, _WORDS]].T
    n = np.log(2 * words / (1 + np.exp(ratio)))
    m = n + ratio
    strangers = m - np.random.default_rng(0).permutation(n)
    spread, by_chance = (np.median(np.abs(x - np.median(x))) for x in (ratio, strangers))
    if by_chance <= _LEAST_CHANCE_MISFIT or spread <= _MOST_MISFIT * by_chance:
        return False
    # Loose translations differ as much in length, but a long one still goes with a long source.
    return bool(np.cov(n, m, bias=True)[0, 1] <= _LEAST_CORRELATION * n.std() * m.std())


@dataclass(frozen=True)
class PairScorer:
    ratio: float
    lengths: Doubles  # [bands]
    centres: Doubles  # [bands, faults]
    spreads: Doubles
    usual: Usual
    allowed: tuple[str, ...]  # the rules that do not count

    @classmethod
    def of(cls, sample: Floats, allowed: tuple[str, ...] = ()) -> "PairScorer":
        sample = sample[~np.isnan(sample[:, _WORDS])]
        others = sample[sample[:, _COPIED] < _COPY]
        sample = others if len(others) else np.ones((1, COLUMNS), np.float32)
        ratio = float(np.median(sample[:, _RATIO]))
        sample = sample[np.argsort(sample[:, _WORDS], kind="stable")]
        bands = np.array_split(sample, np.clip(len(sample) // _LEAST_IN_A_BAND, 1, _BANDS))
        quantiles = [np.quantile(_faults(b, ratio), [0.16, 0.5, 0.75], axis=0) for b in bands]
        better, middle, worse = np.stack(quantiles, 1)
        # Where a quarter of the pairs are bad, only the better half shows the spread of good ones.
        spreads = np.minimum(worse - middle, middle - better) * _UNITS
        lengths = np.array([np.median(band[:, _WORDS]) for band in bands], np.float64)
        usual = Usual(sample[:, _MEASURES])
        return cls(ratio, lengths, middle, np.maximum(spreads, _LEAST_SPREADS), usual, allowed)

    def scores(self, signs: Floats, repeats: Offsets) -> tuple[Doubles, Any]:
        """Return each pair's score and its worst reason. A skipped pair scores minus infinity."""
        centres, spreads = (
            np.column_stack([np.interp(signs[:, _WORDS], self.lengths, x) for x in table.T])
            for table in (self.centres, self.spreads)
        )
        root = np.sqrt(signs[:, _WORDS])
        least = (
            _LEAST_UNRELATED_SPREAD / root,
            (centres[:, 1] - _LEAST_PARTIAL_FAULT / root) / USUAL_CUT,
        )
        spreads = np.maximum(spreads, np.column_stack(least))
        copy = np.where(signs[:, _COPIED] >= _COPY, 10 * signs[:, _COPIED], -np.inf)
        distances = np.column_stack([(_faults(signs, self.ratio) - centres) / spreads, copy])
        scores = np.nan_to_num(-distances.max(axis=1), nan=-np.inf).round(4)
        # An unrelated pair has a long unlinked stretch too, but no side that is mostly linked.
        is_partial = signs[:, [_E_LINKED, _F_LINKED]].max(axis=1) > _MOSTLY
        reasons = is_partial & (distances.argmax(axis=1) == 1)
        broken = self.usual.broken(signs[:, _MEASURES]) & ~np.isin(RULES, self.allowed)
        by_rule = broken.any(axis=1) & (copy < 0)
        reasons = np.where(by_rule, len(REASONS) - len(RULES) + broken.argmax(axis=1), reasons)
        reasons[copy > 0], reasons[repeats] = REASONS.index("copy"), REASONS.index("repeat")
        scores[by_rule], scores[repeats] = np.minimum(scores[by_rule], _BROKEN_RULE), -np.inf
        return scores, reasons
