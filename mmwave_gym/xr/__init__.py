"""The machinery of MmWaveXR-v0: a room with its APs, the motion of headsets, and the Python side of its channel."""
