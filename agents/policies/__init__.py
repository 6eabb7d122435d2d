"""Policies: anything with Stable-Baselines3's `predict`."""
