"""The link-scoring network: its inputs, its rollouts and its stored weights."""
