"""Decide who writes the results of a command, and publish them together or not at all."""
