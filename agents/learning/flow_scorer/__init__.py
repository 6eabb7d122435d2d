"""The stock network for flows. It says what each promising link is worth, and a search finds the best pairing."""
