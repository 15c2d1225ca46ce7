"""How an encoder is run and weighed. A saved model names its recipe, and so keeps its links."""

from typing import NamedTuple


class Recipe(NamedTuple):
    number: int
    window: int  # the most subwords that are encoded together; longer contexts give worse links
    has_int8: bool  # on a CPU, where that is accurate enough
    has_spaces: bool  # every word is split as it is after a space, whatever the tokenizer's kind
    has_last_norm: bool  # the norm after a model's last layer is applied to a lower one too
    least_trust: float  # in a trained model, for words that it has never seen
    agreements: tuple[float, float]  # at which the encoder's weight is 0, and 1
    long_pair: int | None  # words, from which on links are drawn to where others lie


FORMAT_3 = Recipe(1, 512, False, False, True, 0.4, (0.45, 0.75), None)
CURRENT = Recipe(2, 128, True, True, False, 0.3, (0.3, 0.72), 80)
RECIPES = {recipe.number: recipe for recipe in (FORMAT_3, CURRENT)}

USUAL_TEMPERATURE = 0.016  # mBERT's
