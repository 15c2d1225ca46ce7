"""The HMM's settings, which are the same for every language.

They were chosen on the French, German and Chinese gold sets, at 1,500 and 150,000 pairs.
"""

# A saved model holds counts, and these turn them into probabilities and links. To change one is to
# change the saved format: older models have to keep the value that they were saved with.
WHOLE_WORD = 0  # as a prefix length
PREFIX_LENGTHS = (3, 6, WHOLE_WORD)  # the levels
WIDE_LETTERS = 3  # that a wide character, as in Chinese, counts as in a prefix
BACK_OFF = (5.0, 3.0, 15.0)  # each level's weight for the level before, in counts
TWIN_COUNTS = (1.0, 5.0, 1.0)  # each level's extra count for groups that are spelled alike
UNSEEN_FREQUENCY = 0.5  # of a word that was not in the training text
NEW_WORD_SHARE = 0.1  # over the vocabulary's size: the chance that a new word is this one
NOVELTY_SMOOTHING = 1.0  # in counts
P_NULL = 0.2
NULL_SMOOTHING = 0.01  # the share of each word's tokens that is added to NULL's counts
THRESHOLD = 0.5
NEIGHBOUR_SHARE = 0.7  # of the threshold, for a link right beside another

# These matter only in training.
FIRST_TENSION = 2.0  # the first counts lean towards the diagonal
FIRST_JUMP_DECAY = 0.7
WORD_CLASSES = 1000  # the most frequent words have jumps of their own; the rest share a class
JUMP_SMOOTHING = 15.0  # the weight of all words' jumps in each class's, in counts
LEAST_LINK, LEAST_FLAT_LINK = 1e-3, 1e-4  # a smaller product of posteriors is not counted
LEAST_COUNT = 1e-3  # an entry with less is dropped
