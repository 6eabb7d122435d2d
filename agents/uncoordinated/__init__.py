"""Policies with one agent a node: the opponents that need no coordination, and a comparison with central schedulers."""

from .comparison import evaluate_agents, play_agents
from .opponents import Protocol, RandomAccess

__all__ = ["Protocol", "RandomAccess", "evaluate_agents", "play_agents"]
