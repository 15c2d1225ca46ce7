"""A small language pair whose spans have one right place, and random markup."""

import random
import re
from xml.sax.saxutils import escape

from helpers import write

import ibm1_spark

NOUNS = {"car": "voiture", "house": "maison", "dog": "chien", "book": "livre", "tree": "arbre"}
COLOURS = {"red": "rouge", "green": "vert", "black": "noir", "white": "blanc"}
NAMES = {"Anna": "Anne", "Peter": "Pierre", "John": "Jean", "Mary": "Marie"}
VERBS = {"sees": "voit", "buys": "achète", "paints": "peint"}

E, F = "Anna sees the red car .", "Anne voit la voiture rouge ."


def sentence_pairs(seed, count):
    """A name, a verb and a thing. Its colour, if it has one, comes after it in f."""
    rng, pairs = random.Random(seed), []
    for _ in range(count):
        name, verb, colour, noun = (
            rng.choice([*x.items()]) for x in (NAMES, VERBS, COLOURS, NOUNS)
        )
        thing = [colour, noun][rng.random() < 0.4 :]
        start = [name, verb][: rng.choice([0, 1, 2, 2])] + [("the", "la")][: rng.random() < 0.7]
        end = [(".", ".")][: rng.random() < 0.7]
        e, f = ([x[k] for x in start + thing[::step] + end] for k, step in ((0, 1), (1, -1)))
        pairs.append((" ".join(e), " ".join(f)))
    return pairs


def saved_model(folder, model="hmm", **options):
    ibm1_spark.train(sentence_pairs(0, 600), model=model, **options).save(folder / "model")
    return folder / "model"


def conll(*sentences, separator="\t"):
    """Each is written as token/TAG, and a bare token has O."""
    rows = (
        [[*x.split("/"), "O"][: max(x.count("/") + 1, 2)] for x in own.split()] for own in sentences
    )
    return "".join("".join(separator.join(row) + "\n" for row in own) + "\n" for own in rows)


ODD = [
    "&",
    "a < b",
    "é",
    "e\u0301",
    "日本語の",
    "👍🏽",
    "=1+1",
    "\u200b",
    "x-y",
    "\xa0",
    "  ",
    '"',
    "ภาษาไทย",
]


def random_text(rng, words):
    parts = [rng.choice(ODD) if rng.random() < 0.2 else word for word in words]
    return [escape(part + rng.choice([" ", " ", " ", ""])) for part in parts]


def random_markup(rng, words):
    """Each tag has an id of its own."""
    parts = random_text(rng, words)
    for number in range(rng.randint(0, 7)):
        a = rng.randint(0, len(parts))
        b, name = rng.randint(a, len(parts)), rng.choice(["b", "g", "a"])
        attributes = f' id="{number}" t="1>0 &amp; \'"'
        if rng.random() < 0.3:
            parts.insert(a, f"<x{attributes}/>")
        else:
            parts[a:b] = [f"<{name}{attributes}>{''.join(parts[a:b])}</{name}>"]
    return "".join(parts)


def random_files(folder, seed, count):
    rng, pairs = random.Random(seed), sentence_pairs(seed, count)
    sources = [random_markup(rng, e.split()) for e, _ in pairs]
    plain = ["".join(random_text(rng, f.split()[: rng.choice([0, 1, 9, 9, 9])])) for _, f in pairs]
    names = zip(("tagged.en", "plain.fr"), (sources, plain), strict=True)
    return [write(folder / name, "".join(f"{x}\n" for x in lines)) for name, lines in names]


def without_tags(text):
    return re.sub(r"""</?\w+(?: \w+="[^"]*")*/?>""", "", text)
