"""The EM loop, its stopping rules and checkpoints, and whole runs."""
