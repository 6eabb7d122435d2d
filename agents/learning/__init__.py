"""The networks: their inputs, their shapes on torch and on NumPy, their rollouts and their stored weights."""

# Width and layers. These are small, for runs of a minute or two; the pretrained networks are larger.
DEFAULT_SIZES = {"LinkScorer": (32, 1), "DeliveryScorer": (32, 2)}
