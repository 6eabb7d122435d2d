"""Content in pieces, carried by pairings: rule 1, a frame, and the calls that step a batch of frames."""
