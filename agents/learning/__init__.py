"""The link-scoring network: its inputs, its rollouts and its stored weights."""

# Small, for runs of a minute or two. The pretrained network has 64 and 3.
DEFAULT_WIDTH, DEFAULT_LAYERS = 32, 1
