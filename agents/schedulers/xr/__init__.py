"""The schedulers of MmWaveXR-v0. Each plans one pairing, or one sweep, from what has been measured."""
