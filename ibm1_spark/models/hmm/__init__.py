"""The pair of HMMs. `model` has the idea and the EM steps; the other modules are its parts."""

from ibm1_spark.models.hmm.model import Hmm, first_groups, stages

JOINT = True  # one run of its stages trains both directions

__all__ = ["JOINT", "Hmm", "first_groups", "stages"]
