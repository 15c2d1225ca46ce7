"""The parts of speech of English words, from TextBlob's lexicon."""

from collections.abc import Iterable
from dataclasses import replace

from ibm1_spark.commands.terms.forms.lemmas import Morphology
from ibm1_spark.commands.terms.pieces import Pieces

BEFORE_VERBS = frozenset(
    ["to", "can", "may", "must", "will", "should", "would", "not", "you", "we", "please"]
)
_BETWEEN = " , "  # so that no word starts a sentence or is read with its neighbour


def usual_tags(words: Iterable[str]) -> dict[str, str]:
    """Return the Penn Treebank's commonest tag for each word that consists of letters."""
    from textblob.taggers import PatternTagger

    plain = [word for word in words if word.replace("-", "").isalpha()]
    tags = dict(PatternTagger().tag(_BETWEEN + _BETWEEN.join(plain), tokenize=False))
    return {word: tags.get(word, "NN") for word in plain}


def for_terms(morphology: Morphology, terms: Iterable[Pieces]) -> Morphology:
    """Let only the verbs among English terms' words take the endings of verbs."""
    if morphology.language != "en":
        return morphology
    terms = list(terms)
    tags = usual_tags({word: None for term in terms for word in term})
    verbs = {word for word, tag in tags.items() if tag in ("VB", "VBP")}
    verbs |= {term[0] for term in terms if len(term) == 2 and tags.get(term[1]) in ("IN", "RP")}
    return replace(morphology, nouns=frozenset(tags.keys() - verbs))
