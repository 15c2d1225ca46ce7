"""`train`: a model and its links, from a corpus. It is the one job that other jobs may use."""
