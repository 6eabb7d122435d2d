"""Rows that a fair table adds."""

from collections.abc import Collection

PAPER_UES = 10
UNLIMITED_PCDS = "pcds:max_hops=None"


def pcds_without_its_limit(labels: Collection[str], num_ues: int) -> list[str]:
    """The paper's limit of 4 hops suits its 10 UEs, and holds PCDS back in larger cells."""
    is_shown = UNLIMITED_PCDS.lower() in map(str.lower, labels)
    return [UNLIMITED_PCDS] if "pcds" in labels and num_ues > PAPER_UES and not is_shown else []
