"""The radio, and the parts that it is made of."""

from .antennas import Pattern
from .settings import Radio

__all__ = ["Pattern", "Radio"]
