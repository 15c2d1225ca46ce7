"""The pair of HMMs. `model` has the idea and the EM steps; the other modules are its parts."""

from ibm1_spark.models.hmm.model import Hmm, first_groups, stages

DICTIONARY_SCALE = 3  # counts for a weight of 1: a word needs some to outweigh its prefixes

__all__ = ["DICTIONARY_SCALE", "Hmm", "first_groups", "stages"]
