"""`LinkScorer`, the network for whole frames: its inputs and its layers."""
