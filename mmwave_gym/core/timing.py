"""The length of a slot, and the gaps between bursts."""

SLOT_S = 5e-6

# The interrupted Poisson process: most gaps are short, and the rest long enough to keep the mean.
SHORT_SHARE = 0.9
SHORT_GAP = 0.5
LONG_GAP = 5.5
