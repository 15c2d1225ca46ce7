"""The machine and the process: memory, cores, child processes and the terminal."""
