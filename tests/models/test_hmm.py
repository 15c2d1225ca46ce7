"""The HMM's kernels against enumeration, from a plain statement of the model."""

import math
import random
from collections import Counter
from itertools import product

import numpy as np
import pytest
from helpers import block_of, overlap, random_pairs, translated_pairs

import ibm1_spark
from ibm1_spark.models.base import REVERSE_LIKELIHOOD
from ibm1_spark.models.hmm import constants
from ibm1_spark.models.hmm.spelling import prefix

START, END, FAR = 0, 1, 7
HYPER = constants.CURRENT


class PlainHmm:
    """One direction of a trained model, with dictionaries and no vectors. None is NULL.

    As in Vogel et al. (1996), p(f, a|e) = prod_j p(a_j|a_{j-1}) t(f_j|e_{a_j}). NULL keeps the
    position, as in Och and Ney (2003).
    """

    def __init__(self, aligner, side, training=False):
        model, indexer = aligner._trained.models[0], aligner._trained.indexer
        self.training, reverse = training, side == 1
        self.given, generated = (indexer.f, indexer.e) if reverse else (indexer.e, indexer.f)
        self.frequency = dict(zip(generated.words, generated.counts, strict=True))
        self.null_counts = dict(zip(generated.words, model.emissions.nulls[1 - side], strict=True))
        self.weights = model.jumps[side].astype(float)  # [class of word, bucket of jump]
        self.counts = []  # for each level, {(given prefix, generated prefix): count}
        levels = zip(model.emissions.levels, model.tables, constants.TWIN_COUNTS, strict=True)
        for level, table, twin in levels:
            twins = set(level.e.keys) & set(level.f.keys) - {""}
            counts = Counter({(key, key): twin for key in twins})
            starts, ids, values = table.counts
            for row, f in enumerate(level.f.keys):
                for k in range(starts[row], starts[row + 1]):
                    e = level.e.keys[ids[k]]
                    counts[(f, e) if reverse else (e, f)] += float(values[k])
            self.counts.append(counts)

    def t(self, x, y):
        """t(y|x) starts as y's frequency. Each level mixes its own counts with the level before."""
        tokens = sum(self.frequency.values())
        if x is None:
            extra = HYPER.null_smoothing
            total = sum(self.null_counts.values()) + extra * tokens
            return (self.null_counts[y] + extra * self.frequency[y]) / total
        t = self.frequency[y] / tokens
        levels = zip(HYPER.prefix_lengths, self.counts, HYPER.back_off, strict=True)
        for length, counts, back_off in levels:
            a, b = prefix(x, length), prefix(y, length)
            alike = sum(n for word, n in self.frequency.items() if prefix(word, length) == b)
            total = sum(count for (given, _), count in counts.items() if given == a)
            t = (counts[a, b] * self.frequency[y] / alike + back_off * t) / (total + back_off)
        return t * self.linked_share(x) ** HYPER.fertility if self.training else t

    def linked_share(self, x):
        """How often x is linked, against the usual word. The twins' extra counts are no links."""
        counts, twin = self.counts[-1], constants.TWIN_COUNTS[-1]
        twins = set(self.given.words) & set(self.frequency) - {""}
        usual = (counts.total() - twin * len(twins)) / self.given.counts.sum()
        links = sum(n for (given, _), n in counts.items() if given == x) - twin * (x in twins)
        return (links / usual + 1) / (self.given.counts[self.given.words.index(x)] + 1)

    def word_class(self, given, i):
        return min(1 + self.given.words.index(given[i - 1]), len(self.weights) - 1) if i else START

    def jump(self, given, before, i):
        """p(i|before), and the weight that it uses. Far positions share one weight."""
        row = self.word_class(given, before)
        buckets = [bucket_of(k - before) for k in range(1, len(given) + 1)]
        bucket, total = buckets[i - 1], sum(self.weights[row, b] for b in set(buckets))
        return self.weights[row, bucket] / buckets.count(bucket) / total, (row, bucket)

    def end(self, n, last):
        """The probability of ending at the position `last`, and the weight that it uses."""
        buckets = [bucket_of(n - k) for k in range(n + 1)]
        return self.weights[END, buckets[last]] / buckets.count(buckets[last]), (END, buckets[last])

    def alignments(self, given, generated):
        """{alignment: (p(f, a|e), the (class, bucket) of each jump)}"""
        t = {(x, y): self.t(x, y) for x in [None, *given] for y in generated}
        joint = {}
        for a in product(range(len(given) + 1), repeat=len(generated)):
            position, probability, jumps = 0, 1.0, []
            for i, y in zip(a, generated, strict=True):
                if i == 0:
                    probability *= constants.P_NULL * t[None, y]
                else:
                    p, used = self.jump(given, position, i)
                    probability *= (1 - constants.P_NULL) * p * t[given[i - 1], y]
                    position, jumps = i, [*jumps, used]
            p, used = self.end(len(given), position)
            joint[a] = probability * p, [*jumps, used]
        return joint


def bucket_of(jump):
    return FAR + max(-FAR, min(FAR, jump))


def posteriors(joint, n, m):
    found, total = np.zeros((n + 1, m)), sum(p for p, _ in joint.values())
    for a, (probability, _) in joint.items():
        found[a, range(m)] += probability / total
    return found


def related_words(pairs):
    """Words that share prefixes, and one that both sides have."""
    stems = {"e": ["walks", "walked", "walker", "wall", "paris", "it"]}
    stems["f"] = ["marche", "marché", "marcher", "mur", "paris", "il"]
    return [[[stems[w[0]][int(w[1])] for w in side] for side in pair] for pair in pairs]


@pytest.fixture(scope="module")
def aligner():
    return ibm1_spark.train(
        related_words(random_pairs(0, 60, longest=20)), model="hmm", iterations=2
    )


@pytest.mark.parametrize("seed", range(3))
def test_expected_counts_equal_enumeration(aligner, seed):
    pairs = related_words(random_pairs(seed, 20))  # more than one batch of lanes
    model, sides = aligner._trained.models[0], [PlainHmm(aligner, k, True) for k in (0, 1)]
    links, jumps, nulls = Counter(), np.zeros(model.jumps.shape), [Counter(), Counter()]
    log_likelihoods = [0, 0]
    for e, f in pairs:
        both = []
        for side, (given, generated) in enumerate([(e, f), (f, e)]):
            joint = sides[side].alignments(given, generated)
            total = sum(p for p, _ in joint.values())
            log_likelihoods[side] += math.log(total)
            for probability, taken in joint.values():
                for row, bucket in taken:
                    jumps[side, row, bucket] += probability / total
            both.append(posteriors(joint, len(given), len(generated)))
            for word, posterior in zip(generated, both[-1][0], strict=True):
                nulls[side][word] += posterior
        for (i, j), count in np.ndenumerate(both[0][1:] * both[1][1:].T):
            links[e[i], f[j]] += count * (count > constants.LEAST_LINK)

    counts, found = model.expect(block_of(aligner, pairs))
    assert [found, *counts.others[REVERSE_LIKELIHOOD]] == pytest.approx(log_likelihoods, rel=1e-5)
    assert counts.others["jumps"][:, 0] == pytest.approx(jumps, abs=1e-4)
    e_words, f_words, table = sides[0].given.words, list(sides[0].frequency), counts.t
    assert counts.others["f_null"] == pytest.approx([nulls[0][w] for w in f_words], abs=1e-4)
    assert counts.others["e_null"] == pytest.approx([nulls[1][w] for w in e_words], abs=1e-4)
    rows = np.arange(len(f_words)).repeat(np.diff(table.starts))
    entries = {
        (e_words[e], f_words[f]): c for e, f, c in zip(table.ids, rows, table.values, strict=True)
    }
    assert entries == pytest.approx(dict(+links), abs=1e-4)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_long_jumps_scores_and_best_paths_equal_enumeration(aligner, direction):
    rng, side = random.Random(1), int(direction == "reverse")
    plain, model = PlainHmm(aligner, side), aligner._trained.models[0]
    shapes = [(1, 5), (7, 3), (8, 3), (15, 3), (16, 2), (17, 3), (33, 2), (3, 1)]
    pairs = [
        (rng.choices(list(plain.given.words)[1:], k=n), rng.choices(list(plain.frequency)[1:], k=m))
        for n, m in shapes
    ]
    block = block_of(aligner, [pair[:: 1 - 2 * side] for pair in pairs])
    joints = [{a: p for a, (p, _) in plain.alignments(*pair).items()} for pair in pairs]

    expected = [math.log(sum(joint.values())) for joint in joints]
    assert model.log_probability(block, direction, None) == pytest.approx(expected, abs=1e-4)
    expected = [math.log(max(joint.values())) for joint in joints]
    best, confidence = model.best(block, direction)
    assert model.log_probability(block, direction, best) == pytest.approx(expected, abs=1e-4)
    steps = [m for _, m in shapes]
    shares = [max(joint.values()) / sum(joint.values()) for joint in joints]
    assert confidence == pytest.approx(np.power(shares, 1 / np.array(steps)).repeat(steps), 1e-4)
    chosen = [rng.choice(list(joint)) for joint in joints]
    expected = [math.log(joint[a]) for joint, a in zip(joints, chosen, strict=True)]
    given = np.concatenate(chosen).astype(np.int32)
    assert model.log_probability(block, direction, given) == pytest.approx(expected, abs=1e-4)
    cells = [posteriors(plain.alignments(*pair), *map(len, pair))[1:] for pair in pairs]
    expected = np.concatenate([(c if side else c.T).ravel() for c in cells])
    assert model.posteriors(block, direction) == pytest.approx(expected, abs=1e-5)


@pytest.fixture(scope="module")
def translator():
    return ibm1_spark.train(translated_pairs(3, 600)[0], model="hmm")


def test_a_thousand_tokens_do_not_underflow(translator):
    e, f, truth = [], [], set()
    for pair, links in zip(*translated_pairs(3, 600), strict=True):
        if len(e) + len(pair[0]) <= 1000:
            truth |= {(len(e) + i, len(f) + j) for i, j in links}
            e, f = e + pair[0], f + pair[1]
    assert len(e) >= 998
    assert -5000 < translator.score(e, f, best=True) <= translator.score(e, f) < 0
    assert overlap([set(translator.align(e, f).links)], [truth]) > 0.95


def test_unseen_words_borrow_from_prefix_and_spelling(translator):
    """The middle words are exchanged, so position alone would get them wrong."""
    e = list(translator._trained.indexer.e.words)[50:54]
    f = [translator.translations(e[i], 1)[0][0] for i in (0, 2, 1, 3)]
    expected = [(0, 0), (1, 2), (2, 1), (3, 3)]
    assert translator.align([x + "ing" for x in e], [y + "ent" for y in f]).links == expected
    assert (
        translator.align([e[0], "Zoë", "Dvořák", e[3]], [f[0], "dvorak", "zoe", f[3]]).links
        == expected
    )


def test_a_pair_alone_gets_what_it_gets_among_others(translator):
    """One pair's counts are searched for, and a corpus's are spread word by word."""
    pairs = [([*e, "new"], [*f, "neu"]) for e, f in translated_pairs(3, 40)[0]]
    for pair, alignment in zip(pairs, translator.align_corpus(pairs), strict=True):
        assert translator.align(*pair).posteriors == pytest.approx(alignment.posteriors, abs=1e-6)


def test_case_is_folded_and_the_users_tokens_are_kept(translator):
    e, f = translated_pairs(3, 1)[0][0]
    upper = translator.align([word.upper() for word in e], f)
    assert (upper.e[0], upper.links) == (e[0].upper(), translator.align(e, f).links)


def test_a_higher_threshold_keeps_fewer_links(aligner, tmp_path):
    aligner.save(tmp_path / "model")
    pairs = related_words(random_pairs(9, 30, longest=8))
    runs = (
        ibm1_spark.load(tmp_path / "model", threshold=t).align_corpus(pairs)
        for t in (0.1, 0.3, 0.8)
    )
    low, middle, high = (sum(len(alignment.links) for alignment in run) for run in runs)
    assert low > middle > high


def test_the_tables_shrink(translator):
    history = translator.metrics["iterations"]
    assert history[-1]["entries"] < history[0]["entries"] / 10


@pytest.mark.parametrize(
    ("word", "short", "long"),
    [
        ("résumés", "res", "resume"),
        ("科学家", "科", "科学"),
        ("किताबें", "कित", "किताबे"),
        ("23rd", "23", "23rd"),
        ("a", "a", "a"),
    ],
)
def test_prefixes_in_any_script(word, short, long):
    assert (prefix(word, 3), prefix(word, 6)) == (short, long)


def test_unseen_words_are_twins_of_whatever_is_spelled_alike():
    aligner = ibm1_spark.train([("old left", "old right middle")], model="hmm")
    e, f = ["new", "middle", "right", "old", "left"], ["other", "left", "new", "right", "middle"]
    block = block_of(aligner, [(e, f)])
    for level in aligner._trained.models[0].emissions.levels:
        view = level.view(block)
        e_groups = dict(zip(e, view.e_groups[block.e.ids].tolist(), strict=True))
        twins = view.twins[view.f_groups[block.f.ids]].tolist()
        assert twins == [e_groups.get(word, -1) for word in f]
