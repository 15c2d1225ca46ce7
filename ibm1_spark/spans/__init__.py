"""Carry labels and inline tags from a sentence to its translation."""
