"""The HMM's settings, which are the same for every language.

They were chosen on the six gold sets of docs/models.md, whole and at 1,500 pairs.
"""

from typing import NamedTuple

WHOLE_WORD = 0  # as a prefix length
LEVELS = 3
SHORTEST_PREFIX = 3


class Hyperparameters(NamedTuple):
    """These constants differ between saved models.

    Each model keeps its own, also when it is trained further.
    """

    number: int
    prefix_lengths: tuple[int, ...]  # the levels
    back_off: tuple[float, ...]  # each level's weight for the level before, in counts
    null_smoothing: float  # the share of each word's tokens that is added to NULL's counts
    jump_smoothing: float  # the weight of all words' jumps in each class's, in counts
    soft_start: bool  # Model 1's counts are raised to the power of 3/4, so as not to settle early
    fertility: float  # in training, a word's t is multiplied by this power of its linked share


FORMAT_1 = Hyperparameters(
    1, (SHORTEST_PREFIX, 6, WHOLE_WORD), (5.0, 3.0, 15.0), 0.01, 15.0, False, 0.0
)
CURRENT = Hyperparameters(
    2, (SHORTEST_PREFIX, 5, WHOLE_WORD), (10.0, 10.0, 40.0), 0.05, 8.0, True, 0.3
)
HYPERPARAMETERS = {recipe.number: recipe for recipe in (FORMAT_1, CURRENT)}

# A saved model holds counts, and these turn them into probabilities and links. To change one, move
# it into Hyperparameters.
WIDE_LETTERS = 3  # that a wide character, as in Chinese, counts as in a prefix
TWIN_COUNTS = (1.0, 5.0, 1.0)  # each level's extra count for groups that are spelled alike
UNSEEN_FREQUENCY = 0.5  # of a word that was not in the training text
NEW_WORD_SHARE = 0.1  # over the vocabulary's size: the chance that a new word is this one
NOVELTY_SMOOTHING = 1.0  # in counts
P_NULL = 0.2
THRESHOLD = 0.5
NEIGHBOUR_SHARE = 0.7  # of the threshold, for a link right beside another

# These matter only in training.
FIRST_TENSION = 1.0  # the first counts lean towards the diagonal
FIRST_JUMP_DECAY = 0.3
WORD_CLASSES = 1000  # the most frequent words have jumps of their own; the rest share a class
LEAST_LINK, LEAST_FLAT_LINK = 1e-3, 1e-4  # a smaller product of posteriors is not counted
LEAST_COUNT = 1e-3  # an entry with less is dropped
