"""The machinery of MmWaveFlows-v0: its flows and its clock, a batch of episodes, and what users read of one."""
