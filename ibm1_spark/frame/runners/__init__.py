"""Runners, which take a job's tasks over a corpus or over documents, on either engine."""
