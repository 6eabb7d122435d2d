"""A lower bound on the length of any schedule."""

from mmwave_gym import Cell


def lower_bound(cell: Cell, demand: int) -> int:
    """Holders can at most double in a pairing, and no pairing is shorter than the lightest link."""
    weights = cell.weights(demand)
    served = cell.num_ues - len(cell.unreachable)
    return served.bit_length() * int(weights[weights > 0].min()) if served else 0
