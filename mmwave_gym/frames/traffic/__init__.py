"""Packets that arrive over time, and the accounts of what became of them."""
