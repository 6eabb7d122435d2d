"""A schedule, the checker that judges it, its files, and the paper's Algorithm 1."""
