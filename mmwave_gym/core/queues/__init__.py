"""Packets in queues, carried by pairings over any channel: arrivals, deadlines, and the calls on a batch."""
