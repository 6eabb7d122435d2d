"""Experiments that take many cores: the paper's figures, and sweeps."""
