"""Traces of traffic: tables with a time and a size for each packet or frame."""
