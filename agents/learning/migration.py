"""From format 1 of a run to format 2, in which `FlowScorer` has five more layers.

With zeros in those, a network computes just what it did without them. That is also how a new network begins.
"""

from collections.abc import Collection, Iterable

LAYERS_OF_FORMAT_2 = ("further_node", "further_common", "further_link", "correct_the_rule", "price_stakes")


def lacking_in_format_1(expected: Iterable[str], found: Collection[str]) -> list[str]:
    """The names of the weights to fill with zeros. There are none unless all of those layers are missing."""
    later = [name for name in expected if not set(name.split(".")).isdisjoint(LAYERS_OF_FORMAT_2)]
    return [] if any(name in found for name in later) else later
