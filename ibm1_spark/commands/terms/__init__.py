"""`terms` and `concordance`: glossaries, their checks, and how a phrase was translated."""
