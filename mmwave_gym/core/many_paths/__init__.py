"""The channel of MmWaveXR-v0: heads that move, a path off each wall, beams from a codebook, and sweeps."""
