"""The channel of MmWaveFlows-v0: each pair of nodes has one path, which fades, and which people walk through."""
