"""The built-in tasks, one record each. A record names its functions as text, so that listing it loads nothing."""

from . import cell, traffic, delivery, flows, xr  # isort: skip  # in the order of --help

__all__ = ["cell", "delivery", "flows", "traffic", "xr"]
