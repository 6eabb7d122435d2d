"""The rules a second time, in plain NumPy and sharing no code with the first, so that each catches the other."""

import math
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..basics.validation import MOST_ROUNDING_SLOTS, ROUNDING, SLACK_DB, Floats, brief
from ..cells.cell import Cell
from ..cells.content import Content, Demand
from .schedule import Pairing, Schedule


def check(
    cell: Cell, demand: Demand, schedule: Schedule, partial: bool = False, *, true_cell: Cell | None = None
) -> None:
    """Raise `ValueError`, naming the broken rule, unless the schedule is legal and complete.

    Args:
        cell: The cell as it was believed at the start.
        demand: A number of packets, or a `Content`.
        schedule: Its pieces may be any legal ones. Where it gives none, the rule picks them.
        partial: Allow UEs that have a route to stay unserved.
        true_cell: The hidden channel. The measurements are then replayed, and each failure is confirmed.

    Returns:
        Nothing, if the schedule passes.

    Example:
        >>> square = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
        >>> check(square, 12, Schedule.from_links(square, 12, [[(0, 1)], [(0, 3), (1, 2)]]))
        >>> check(square, 12, Schedule.from_links(square, 12, [[(1, 2)]]))  # UE 1 holds nothing yet
        Traceback (most recent call last):
        ValueError: ...
    """
    referee = Referee(cell, Content.of(demand), true_cell)
    for _ in referee.replay(schedule):
        pass
    if not partial and (unserved := referee.unserved()):
        raise ValueError(f"the schedule leaves reachable UEs unserved: {', '.join(unserved)}")


class Played(NamedTuple):
    """A pairing with its pieces and failures filled in, and its links as they were believed when it was sent."""

    pairing: Pairing
    rates: Floats
    thresholds_db: Floats
    sinr_db: Floats | None


class Referee:
    def __init__(self, cell: Cell, content: Content, true_cell: Cell | None = None, report: bool = False) -> None:
        """With `report`, SINRs are worked out also where rule 3 is off."""
        self._cell = cell
        self._content = content
        self._report = report and cell.positions is not None
        self._truth = None if true_cell is None or true_cell is cell else cell.checked_truth(true_cell)
        holders, self._wants = content.roles(cell.names)
        self._holds = np.repeat(holders[:, None], content.pieces, axis=1)
        self._rates, self._thresholds_db, self._gain_db = map(
            np.array, (cell.rates, cell.thresholds_db, cell.path_gain_db)
        )
        self._where = ""

    def replay(self, schedule: Schedule) -> Iterator[Played]:
        if not isinstance(schedule, Schedule):
            raise ValueError(f"expected a Schedule, got {type(schedule).__name__}; see Schedule.from_links")
        for number, pairing in enumerate(schedule.pairings, 1):
            self._where = f"pairing {number}"
            yield self._play(pairing, sent=not (schedule.last_is_open and number == len(schedule.pairings)))

    def unserved(self) -> list[str]:
        can_get = self._holds.copy()
        routes = (self._rates.T > 0).astype(np.float32)
        while (joining := (routes @ can_get > 0) & ~can_get).any():
            can_get |= joining
        return [self._cell.names[ue] for ue in np.flatnonzero(self._wants & (can_get != self._holds).any(axis=1))]

    def _fault(self, link: tuple[int, int], cause: str) -> ValueError:
        tx, rx = link
        names = self._cell.names
        return ValueError(f"{self._where}, link {tx}→{rx} ({names[tx]}→{names[rx]}), {cause}")

    def _play(self, pairing: Pairing, sent: bool) -> Played:
        pieces = self._check_rules_1_and_2(pairing)
        links = senders, receivers = tuple(np.array(pairing.links).T)
        rates = self._rates[links]
        thresholds_db = self._thresholds_db[links]
        wanted = self._cell.interference or self._report
        sinr_db = _sinr_db(self._cell, self._gain_db, senders, receivers) if wanted else None
        if self._cell.interference and sinr_db is not None:
            margin_db = self._cell.radio.margin_db
            for link, has_db, needs_db in zip(pairing.links, sinr_db, thresholds_db + margin_db, strict=True):
                if has_db < needs_db - SLACK_DB:
                    cause = f"its SINR is {has_db:.2f} dB, under its γ of {needs_db:.2f} dB"
                    raise self._fault(link, f"breaks rule 3: {cause}" + ", the margin included" * bool(margin_db))
        self._check_length(pairing, float(rates.min()))

        failed = np.zeros(len(senders), bool)
        if self._truth is not None and sent:
            heard_db = self._truth.snr_db[links]
            if self._cell.interference:
                heard_db = _sinr_db(self._cell, self._truth.path_gain_db, senders, receivers)
            failed = ~(heard_db >= thresholds_db - SLACK_DB)
            self._measure(self._truth, senders, receivers)
        self._check_failures(pairing, failed)
        self._holds[receivers[~failed], np.array(pieces)[~failed]] = True
        return Played(Pairing(pairing.links, pairing.slots, pieces, failed.tolist()), rates, thresholds_db, sinr_db)

    def _check_rules_1_and_2(self, pairing: Pairing) -> list[int]:
        """Gives the piece of each link."""
        if not pairing.links:
            raise ValueError(f"{self._where} is empty; a pairing needs a link")
        for name, entries in (("pieces", pairing.pieces), ("failed", pairing.failed)):
            if len(entries) not in (0, len(pairing.links)):
                raise ValueError(f"{self._where} has {len(pairing.links)} links, but {len(entries)} entries in {name}")
        names = self._cell.names
        holds = self._holds
        copies = self._holds.sum(axis=0)
        pieces = []
        busy: set[int] = set()
        for place, link in enumerate(pairing.links):
            if len(link) != 2 or not all(isinstance(node, Integral) and 0 <= node < len(holds) for node in link):
                raise ValueError(f"{self._where}, link {link}, must be two nodes from 0 to {len(holds) - 1}")
            tx, rx = link
            choices = (holds[tx] & ~holds[rx]).nonzero()[0].tolist()
            if not choices or (pairing.pieces and pairing.pieces[place] not in choices):
                raise self._fault(link, f"breaks rule 1: {self._why_no_news(tx, rx, pairing.pieces[place:])}")
            if shared := busy & {tx, rx}:
                raise self._fault(link, f"breaks rule 2: {names[min(shared)]} is in two links")
            if self._rates[tx, rx] == 0:
                raise self._fault(link, "does not exist: its rate is 0")
            busy |= {tx, rx}
            pieces.append(int(pairing.pieces[place]) if pairing.pieces else min(choices, key=copies.item))
            copies[pieces[-1]] += 1
        return pieces

    def _why_no_news(self, tx: int, rx: int, stated: Sequence[int]) -> str:
        sender = self._cell.names[tx]
        receiver = self._cell.names[rx]
        count = self._content.pieces
        if stated and stated[0] not in range(count):
            return f"its piece is {brief(stated[0])}, but the pieces are 0 to {count - 1}"
        if count > 1 and not stated:
            return f"{sender} holds no piece that {receiver} lacks"
        piece = int(stated[0]) if count > 1 else 0
        what = f"piece {piece}" if count > 1 else "the content"
        return f"{receiver} already holds {what}" if self._holds[tx, piece] else f"{sender} does not hold {what} yet"

    def _check_length(self, pairing: Pairing, least_rate: float) -> None:
        packets = self._content.piece_packets
        switch_slots = self._content.switch_slots
        exact = packets / least_rate
        slots = math.ceil(exact - min(exact * ROUNDING, MOST_ROUNDING_SLOTS))
        if pairing.slots != slots + switch_slots:
            raise ValueError(
                f"{self._where} lasts {pairing.slots} slots, but its heaviest link needs {slots} for {packets} packets"
                + f", after {switch_slots} to turn the beams" * bool(switch_slots)
            )

    def _check_failures(self, pairing: Pairing, failed: np.ndarray) -> None:
        for link, stated, fails in zip(pairing.links, pairing.failed, failed, strict=False):
            if stated and self._truth is None:
                raise self._fault(link, "is marked as failed, which needs the true cell to confirm it")
            if stated != fails:
                cause = "is marked as failed, but delivers" if stated else "is marked as delivered, but fails"
                raise self._fault(link, f"{cause} in the true cell")

    def _measure(self, truth: Cell, senders: np.ndarray, receivers: np.ndarray) -> None:
        for paths in (np.ix_(senders, receivers), np.ix_(receivers, senders)):
            self._gain_db[paths] = truth.path_gain_db[paths]
            self._thresholds_db[paths] = truth.thresholds_db[paths]
            self._rates[paths] = truth.rates[paths] * (self._cell.rates[paths] > 0)


def _sinr_db(cell: Cell, gain_db: Floats, senders: np.ndarray, receivers: np.ndarray) -> Floats:
    radio = cell.radio
    sees = np.asarray(cell.directions)
    # Entry [a, b] is what the sender of link a puts into the receiver of link b.
    tx = senders[:, None]
    rx = receivers[None, :]
    sending = _gain(cell, sees[senders, receivers][:, None], sees[tx, rx])
    receiving = _gain(cell, sees[receivers, senders][None, :], sees[rx, tx])
    power_mw = 10 ** ((radio.tx_power_dbm + gain_db[tx, rx]) / 10) * sending * receiving
    signal_mw = power_mw.diagonal().copy()
    np.fill_diagonal(power_mw, 0)
    noise_mw = 10 ** (radio.noise_dbm / 10)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(signal_mw / (noise_mw + radio.interference_factor * power_mw.sum(axis=0)))


def _gain(cell: Cell, aim: Floats, toward: Floats) -> Floats:
    antenna = cell.radio.pattern.table[0]
    has_angle = aim.any(axis=-1) & toward.any(axis=-1)
    versine = np.where(has_angle, ((aim - toward) ** 2).sum(axis=-1) / 2, 0)
    lobe = antenna["lobe"]
    share, below = np.modf(np.minimum(np.sqrt(versine) * antenna["scale"], len(lobe) - 2))
    inside = lobe[below.astype(int)] * (1 - share) + lobe[below.astype(int) + 1] * share
    return np.where(versine <= antenna["edge"], inside, lobe[-1])
