"""Compares policies on the same cells."""
