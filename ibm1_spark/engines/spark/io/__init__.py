"""Bring files to the executors, and have the executors write theirs."""
