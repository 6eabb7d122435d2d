"""The rules of flows a second time, in plain Python. It follows each packet, and shares no compiled rule."""

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from mmwave_gym.schedules.checker import _sinr_db

SLACK_DB = 1e-8


@dataclass
class Packet:
    flow: int
    born: int  # the pairing
    at: set  # the nodes that have it
    wanting: set


@dataclass
class Accounts:
    arrived: int = 0
    missed: int = 0
    failed_links: int = 0
    charges: Fraction = Fraction(0)
    delays: list = field(default_factory=list)  # one for each pair delivered
    on_time: Counter = field(default_factory=Counter)  # pairs, by node
    late: Counter = field(default_factory=Counter)
    batches: set = field(default_factory=set)
    spoilt: set = field(default_factory=set)  # of (node, batch)
    reached: set = field(default_factory=set)  # the nodes of the audience that have had a packet


class PlainFlows:
    """`settings` are the environment's, `counts` the arrivals, and `true_cell()` the cell of the pairing to begin."""

    def __init__(self, flows, settings, counts, true_cell):
        self.flows = flows
        self.counts = counts
        self.true_cell = true_cell
        vars(self).update({name: value for name, value in settings.items() if name != "flows"})
        self.lives = [flow.deadline_slots // self.pairing_slots for flow in flows]
        self.accounts = [Accounts() for _ in flows]
        self.packets = []  # in the order of their arrival
        self.log = []
        self.pairing = 0
        self.silent_pairings = set()
        self.size = self.num_ues + 1
        self.rates, self.thresholds_db, self.gains_db, self.measured_at = np.zeros((4, self.size, self.size))
        self.begin()

    @property
    def slot(self):
        return self.pairing * self.pairing_slots

    @property
    def over(self):
        return self.slot >= self.horizon_slots

    def moves(self, flow):
        return len(self.flows[flow].sources) == len(self.flows[flow].audience) == 1

    def measure(self, tx, rx):
        self.rates[tx, rx] = self.truth.rates[tx, rx]
        self.thresholds_db[tx, rx] = self.truth.thresholds_db[tx, rx]
        self.gains_db[tx, rx] = self.truth.path_gain_db[tx, rx]
        self.measured_at[tx, rx] = self.slot

    def begin(self):
        self.truth = self.true_cell(self.slot)
        self.open = []
        since_the_last = range(self.slot - self.pairing_slots + 1, self.slot + 1)
        refreshes = self.pairing == 0 or any(slot % self.refresh_slots == 0 for slot in since_the_last)
        if refreshes and self.pairing:
            cost = math.ceil(self.refresh_cost_slots / self.pairing_slots)
            self.silent_pairings |= set(range(self.pairing, self.pairing + cost))
        for tx, rx in np.ndindex(self.size, self.size):
            retries = self.rates[tx, rx] == 0 and self.slot - self.measured_at[tx, rx] >= self.retry_slots
            if refreshes or retries:
                self.measure(tx, rx)
        for number, flow in enumerate(self.flows):
            count = self.counts[self.pairing][number] if self.pairing < len(self.counts) else 0
            self.packets += [Packet(number, self.pairing, set(flow.sources), set(flow.audience)) for _ in range(count)]
            if count and not self.over:
                self.accounts[number].arrived += count * len(flow.audience)
                self.accounts[number].batches.add(self.pairing)

    def brings(self, flow, tx, rx):
        return [packet for packet in self.packets if packet.flow == flow and tx in packet.at and rx not in packet.at]

    def sinrs_db(self, links, gains_db):
        senders, receivers = np.array([link[1:] for link in links]).T
        if not self.truth.interference:
            return self.truth.radio.snr_db(gains_db[senders, receivers])
        return _sinr_db(self.truth, gains_db, senders, receivers)

    def fits(self, tx, rx):
        if self.rates[tx, rx] == 0 or any({tx, rx} & set(link[1:]) for link in self.open):
            return False
        if not self.truth.interference:
            return True
        links = [*self.open, (0, tx, rx)]
        needed_db = [self.thresholds_db[link[1:]] + self.truth.radio.margin_db for link in links]
        return (self.sinrs_db(links, self.gains_db) >= np.array(needed_db) - SLACK_DB).all()

    def legal_links(self):
        if self.pairing in self.silent_pairings:
            return []
        fitting = [link for link in np.ndindex(self.size, self.size) if self.fits(*link)]
        return [(flow, *link) for flow in range(len(self.flows)) for link in fitting if self.brings(flow, *link)]

    def legal_actions(self):
        return [0] + [(flow * self.size + tx) * self.size + rx for flow, tx, rx in self.legal_links()]

    def step(self, action):
        """Gives the charges, if the pairing closed."""
        legal = self.legal_actions()
        if action not in legal:
            action = legal[1] if len(legal) > 1 else 0
        if action:
            self.open.append(tuple(map(int, np.unravel_index(action, (len(self.flows), self.size, self.size)))))
            if self.legal_links():
                return None
        return self.close()

    def close(self):
        before = sum(account.charges for account in self.accounts)
        for packet in self.packets:
            self.charge(packet, Fraction(1, self.lives[packet.flow]))
        for link, fails in zip(self.open, self.failures(), strict=True):
            carried = [] if fails else self.carry(*link)
            self.accounts[link[0]].failed_links += fails
            self.log.append((self.pairing, *link, len(carried), fails))
        for _, sender, _ in self.open:
            for _, _, receiver in self.open:
                self.measure(sender, receiver)
                self.measure(receiver, sender)
        for packet in self.packets:
            if self.pairing - packet.born == self.lives[packet.flow] - 1:
                self.miss(packet)
        self.packets = [packet for packet in self.packets if packet.wanting]
        self.pairing += 1
        self.begin()
        return sum(account.charges for account in self.accounts) - before

    def failures(self):
        if not self.open or self.truth.positions is None:
            return [False] * len(self.open)
        needed_db = np.array([self.thresholds_db[link[1:]] for link in self.open])
        return (~(self.sinrs_db(self.open, np.array(self.truth.path_gain_db)) >= needed_db - SLACK_DB)).tolist()

    def carry(self, flow, tx, rx):
        room = math.floor(self.rates[tx, rx] * (self.pairing_slots - self.switch_slots) + 1e-9)
        carried = self.brings(flow, tx, rx)[:room]
        for packet in carried:
            packet.at = {rx} if self.moves(flow) else packet.at | {rx}
            if rx in packet.wanting:
                packet.wanting.remove(rx)
                self.accounts[flow].reached.add(rx)
                self.accounts[flow].on_time[rx] += 1
                self.accounts[flow].delays.append((self.pairing - packet.born + 1) * self.pairing_slots)
        return carried

    def charge(self, packet, for_each_pair):
        weight = Fraction(self.flows[packet.flow].weight)
        self.accounts[packet.flow].charges += weight * for_each_pair * len(packet.wanting)

    def miss(self, packet):
        account = self.accounts[packet.flow]
        account.missed += len(packet.wanting)
        account.late.update(packet.wanting)
        self.charge(packet, Fraction(self.miss_cost))
        account.spoilt |= {(node, packet.born) for node in packet.wanting}
        packet.wanting = set()

    def queues(self):
        queues = np.zeros((len(self.flows), self.size, max(self.lives)), int)
        for packet in self.packets:
            queues[packet.flow, list(packet.at), self.pairing - packet.born] += 1
        return queues

    def jain_index(self, flows):
        on_time, judged = Counter(), Counter()
        for flow in flows:
            account = self.accounts[flow]
            for node, pairs in (account.on_time + account.late).items():
                ue = node or self.flows[flow].sources[0]
                on_time[ue] += account.on_time[node]
                judged[ue] += pairs
        shares = np.array([on_time[ue] / judged[ue] for ue in judged])
        return shares.mean() ** 2 / (shares**2).mean() if shares.any() else 0

    def report(self, flows):
        accounts = [self.accounts[flow] for flow in flows]
        arrived = sum(account.arrived for account in accounts)
        missed = sum(account.missed for account in accounts)
        delays = sorted(delay for account in accounts for delay in account.delays)
        counted = [packet for packet in self.packets if packet.born * self.pairing_slots < self.horizon_slots]
        satisfied = [
            node in account.reached
            and 100 * sum(spoilt == node for spoilt, _ in account.spoilt) <= len(account.batches)
            for flow, account in zip(flows, accounts, strict=True)
            for node in self.flows[flow].audience
            if account.arrived
        ]
        shares = [account.missed / (account.missed + len(account.delays)) for account in accounts if account.missed]
        return {
            "cost": float(sum(account.charges for account in accounts) / arrived) if arrived else 0,
            "arrived": arrived,
            "delivered": len(delays),
            "missed": missed,
            "waiting": sum(len(packet.wanting) for packet in counted if packet.flow in flows),
            "missed_share": missed / (missed + len(delays)) if missed else 0,
            "mean_delay": np.mean(delays) if delays else 0,
            "p99_delay": delays[math.ceil(Fraction(99, 100) * len(delays)) - 1] if delays else 0,
            "worst_missed_share": max(shares, default=0),
            "satisfied": np.mean(satisfied or 0),
            "jain_index": self.jain_index(flows),
            "failed_links": sum(account.failed_links for account in accounts),
        }
