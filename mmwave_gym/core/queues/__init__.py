"""Packets in queues, carried by pairings: arrivals, deadlines, the true channel over time, and the calls on a batch."""
