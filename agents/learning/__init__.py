"""The stock networks, each in a folder of its own, and what they share: layers, rollouts and stored weights."""
