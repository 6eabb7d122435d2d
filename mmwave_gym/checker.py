"""The rules a second time, in plain NumPy and sharing no code with the first, so that each catches the other."""

from numbers import Integral

import numpy as np

from .cell import Cell
from .schedule import Pairing, Schedule
from .validation import MAX_DEMAND, Floats, whole

_TOLERANCE_DB = 1e-8


def check(cell: Cell, demand: int, schedule: Schedule, partial: bool = False) -> None:
    """Raise `ValueError` unless the schedule is legal and, without `partial`, serves every reachable UE."""
    whole("demand", demand, 1, MAX_DEMAND)
    if not isinstance(schedule, Schedule):
        raise ValueError(f"expected a Schedule, got {type(schedule).__name__}; see Schedule.from_links")
    holds = np.arange(cell.num_nodes) == 0
    for number, pairing in enumerate(schedule.pairings, 1):
        _check_pairing(cell, demand, pairing, holds, f"pairing {number}")
        holds[[rx for _, rx in pairing.links]] = True
    if partial:
        return
    reachable = holds.copy()
    while (joining := (cell.rates[reachable] > 0).any(axis=0) & ~reachable).any():
        reachable |= joining
    if unserved := [cell.names[node] for node in np.flatnonzero(reachable & ~holds)]:
        raise ValueError(f"the schedule leaves reachable UEs unserved: {', '.join(unserved)}")


def _check_pairing(cell: Cell, demand: int, pairing: Pairing, holds: np.ndarray, where: str) -> None:
    def fault(tx: int, rx: int, cause: str) -> ValueError:
        return ValueError(f"{where}, link {tx}→{rx} ({cell.names[tx]}→{cell.names[rx]}), {cause}")

    if not pairing.links:
        raise ValueError(f"{where} is empty; a pairing needs a link")
    busy: set[int] = set()
    for link in pairing.links:
        if len(link) != 2 or not all(isinstance(node, Integral) and 0 <= node < len(holds) for node in link):
            raise ValueError(f"{where}, link {link}, must be two nodes from 0 to {len(holds) - 1}")
        tx, rx = link
        if not holds[tx]:
            raise fault(tx, rx, f"breaks rule 1: {cell.names[tx]} does not hold the content yet")
        if holds[rx]:
            raise fault(tx, rx, f"breaks rule 1: {cell.names[rx]} already holds the content")
        if shared := busy & {tx, rx}:
            raise fault(tx, rx, f"breaks rule 2: {cell.names[min(shared)]} is in two links")
        if cell.rates[tx, rx] == 0:
            raise fault(tx, rx, "does not exist: its rate is 0")
        busy |= {tx, rx}

    senders, receivers = np.array(pairing.links).T
    if cell.interference:
        for (tx, rx), sinr_db in zip(pairing.links, _sinr_db(cell, senders, receivers), strict=True):
            needed_db = cell.thresholds_db[tx, rx]
            if sinr_db < needed_db - _TOLERANCE_DB:
                raise fault(tx, rx, f"breaks rule 3: its SINR is {sinr_db:.2f} dB, under its γ of {needed_db:.2f} dB")

    exact = demand / cell.rates[senders, receivers].min()
    slots = round(exact) if abs(exact - round(exact)) <= 1e-14 * exact else int(exact) + 1
    if pairing.slots != slots:
        raise ValueError(
            f"{where} lasts {pairing.slots} slots, but its heaviest link needs {slots} for {demand} packets"
        )


def _sinr_db(cell: Cell, senders: np.ndarray, receivers: np.ndarray) -> Floats:
    radio, sees = cell.radio, cell.directions
    # Entry [a, b] is what the sender of link a puts into the receiver of link b.
    tx, rx = senders[:, None], receivers[None, :]
    sending = _gain(cell, sees[senders, receivers][:, None], sees[tx, rx])
    receiving = _gain(cell, sees[receivers, senders][None, :], sees[rx, tx])
    power_mw = 10 ** ((radio.tx_power_dbm + cell.path_gain_db[tx, rx]) / 10) * sending * receiving
    signal_mw = power_mw.diagonal().copy()
    np.fill_diagonal(power_mw, 0)
    noise_mw = 10 ** (radio.noise_dbm / 10)
    return 10 * np.log10(signal_mw / (noise_mw + radio.interference_factor * power_mw.sum(axis=0)))


def _gain(cell: Cell, aim: Floats, toward: Floats) -> Floats:
    antenna = cell.radio.pattern.table[0]
    has_angle = aim.any(axis=-1) & toward.any(axis=-1)
    versine = np.where(has_angle, ((aim - toward) ** 2).sum(axis=-1) / 2, 0)
    *_, side = antenna["lobe"][-1:]
    inside = np.interp(np.sqrt(versine) * antenna["scale"], np.arange(len(antenna["lobe"])), antenna["lobe"])
    return np.where(versine <= antenna["edge"], inside, side)
