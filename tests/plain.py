"""The textbook formulas with dictionaries and loops. The kernels are tested against these."""

import math
from collections import Counter, defaultdict
from itertools import product


def uniform(i, j, n, m):
    return 1 / (n + 1)


def uniform_without_null(i, j, n, m):
    return (i > 0) / n


def diagonal(p0, tension):
    def prior(i, j, n, m):
        weights = [math.exp(-tension * abs(k / n - (j + 1) / m)) for k in range(1, n + 1)]
        return (1 - p0) * weights[i - 1] / sum(weights) if i else p0

    return prior


def normalized(counts):
    """Keys are (given, outcome)."""
    totals = Counter()
    for (given, _), count in counts.items():
        totals[given] += count
    return defaultdict(
        float, {key: count / totals[key[0]] for key, count in counts.items() if count}
    )


def cooccurrence_start(pairs, null=True):
    return normalized({(x, y): 1 for e, f in pairs for x in [None] * null + e for y in f})


def mean_log_length_probability(pairs):
    q = normalized(Counter((len(e), len(f)) for e, f in pairs))
    return sum(math.log(q[len(e), len(f)]) for e, f in pairs) / len(pairs)


def e_step(pairs, t, prior):
    """Word counts, position counts and the mean log likelihood, token by token."""
    counts, positions, log_likelihood = Counter(), Counter(), 0.0
    for e, f in pairs:
        n, m = len(e), len(f)
        for j, y in enumerate(f):
            weights = [prior(i, j, n, m) * t[x, y] for i, x in enumerate([None, *e])]
            total = sum(weights)
            log_likelihood += math.log(total)
            for i, x in enumerate([None, *e]):
                counts[x, y] += weights[i] / total
                positions[(j, n, m), i] += weights[i] / total
    return counts, positions, log_likelihood / len(pairs) + mean_log_length_probability(pairs)


def alignments(e, f, t, prior):
    """{alignment: p(f, a|e)} for every alignment."""
    words, n, m = [None, *e], len(e), len(f)
    return {
        a: math.prod(prior(i, j, n, m) * t[words[i], f[j]] for j, i in enumerate(a))
        for a in product(range(n + 1), repeat=m)
    }


def enumerated_e_step(pairs, t, prior):
    """The same as `e_step`, by listing whole alignments."""
    counts, positions, log_likelihood = Counter(), Counter(), 0.0
    for e, f in pairs:
        joint = alignments(e, f, t, prior)
        total = sum(joint.values())
        log_likelihood += math.log(total)
        for a, probability in joint.items():
            for j, i in enumerate(a):
                counts[[None, *e][i], f[j]] += probability / total
                positions[(j, len(e), len(f)), i] += probability / total
    return counts, positions, log_likelihood / len(pairs) + mean_log_length_probability(pairs)


def model1(pairs, iterations, null=True, step=e_step):
    t, likelihoods = cooccurrence_start(pairs, null), []
    for _ in range(iterations):
        counts, _, log_likelihood = step(pairs, t, uniform if null else uniform_without_null)
        t = normalized(counts)
        likelihoods.append(log_likelihood)
    return t, likelihoods


def digamma(x):
    step = x * 1e-5
    return (math.lgamma(x + step) - math.lgamma(x - step)) / (2 * step)


def variational_bayes(counts, alpha):
    totals = Counter()
    for (x, _), count in counts.items():
        totals[x] += count + alpha
    t = {key: math.exp(digamma(c + alpha) - digamma(totals[key[0]])) for key, c in counts.items()}
    return defaultdict(float, t)


def symmetrize(forward, reverse, method):
    union = forward | reverse
    if method == "union":
        return union
    links = forward & reverse

    def unaligned(link):
        return [all(other[k] != link[k] for other in links) for k in (0, 1)]

    size = -1
    while method != "intersect" and size != len(links):
        size = len(links)
        for i, j in sorted(union - links):
            around = {(i + x, j + y) for x in (-1, 0, 1) for y in (-1, 0, 1)}
            if around & links and any(unaligned((i, j))):
                links.add((i, j))
    if "final" in method:
        for link in sorted(forward) + sorted(reverse):
            if (all if method.endswith("and") else any)(unaligned(link)):
                links.add(link)
    return links
