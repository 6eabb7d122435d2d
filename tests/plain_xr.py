"""The rules of XR a second time, in plain Python and in decibels. It follows each packet, and imports no rule."""

import functools
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

# IEEE 802.11ad, MCS 1 to 12: Mbit/s, and the sensitivity in dBm.
MCS = [(385, -68), (770, -66), (962.5, -65), (1155, -64), (1251.25, -62), (1540, -63), (1925, -62), (2310, -61)]
MCS += [(2502.5, -59), (3080, -55), (3850, -54), (4620, -53)]
NOISE_DBM = -174 + 10 * math.log10(2160e6) + 10
POWER_DBM = 10
MARGIN_DB = 3
TIE_DB = 1e-8


@functools.cache
def sector_gain_dbi(beam, bearing):
    aim = 360 * beam / 32
    off_aim = abs((bearing - aim + 180) % 360 - 180)
    return max(15 - 7 * (1 - math.cos(math.radians(aim))) / 2 - 12 * (off_aim / 40) ** 2, 5)


@functools.cache
def best_beam(bearing):
    gains = [sector_gain_dbi(beam, bearing) for beam in range(32)]
    return next(beam for beam, gain in enumerate(gains) if gain >= max(gains) - TIE_DB)


def screen_db(length, along, across, height):
    def edge(offset):
        detour = math.hypot(along, offset) + math.hypot(length - along, offset) - length
        return math.atan(math.pi / 2 * math.sqrt(math.pi / 0.005 * max(detour, 0))) / math.pi

    def between(one, other):
        return edge(one) + edge(other) if (one < 0) != (other < 0) else abs(edge(one) - edge(other))

    if not (0 < along < length and abs(across) < 1):
        return 0.0
    return -20 * math.log10(1 - between(across - 0.15, across + 0.15) * between(-height, 1.7 - height))


def bearing_of(pose, point):
    degrees = math.degrees(math.atan2(point[1] - pose[1], point[0] - pose[0])) - pose[3]
    return math.floor(round(degrees, 9) + 0.5) % 360


def mirrored(point, wall):
    if wall is None:
        return tuple(point[:2])
    axis, place = wall
    return tuple(2 * place - point[each] if each == axis else point[each] for each in (0, 1))


def power_sum(decibels):
    return 10 * math.log10(sum(10 ** (each / 10) for each in decibels))


@dataclass
class Packet:
    flow: int
    born: int  # the pairing
    at: set  # the nodes that have it, where all APs are node 0
    wanting: set


class PlainXR:
    """`poses` are the nodes' by step, `people` the others', and `extra_db(slot, one, other)` the shadowing and fade."""

    def __init__(self, flows, settings, area, poses, people, counts, extra_db):
        vars(self).update(settings, flows=flows, poses=poses, people=people, counts=counts, extra_db=extra_db)
        self.walls = [(0, 0), (0, area[0]), (1, 0), (1, area[1])] if self.reflection_loss_db is not None else []
        self.size = self.num_ues + self.num_aps
        self.life = self.deadline_slots // self.pairing_slots
        self.believed, self.beams, self.failures, self.measured_at = {}, {}, {}, {}
        self.packets, self.log, self.delays = [], [], []
        self.arrived = self.missed = self.sweeps = self.pairing = self.silent_until = 0
        self.charges = Fraction(0)
        self.begin()

    @property
    def slot(self):
        return self.pairing * self.pairing_slots

    def is_ue(self, node):
        return 1 <= node <= self.num_ues

    def home(self, node):
        return node if self.is_ue(node) else 0

    def true_paths(self, one, other):
        """For each path that exists: its gain in dB, and its bearings at these two ends."""
        poses = self.poses[self.slot // 1000]
        here, there = poses[one], poses[other]
        crowd = [poses[ue] for ue in range(1, self.num_ues + 1) if ue not in (one, other)]
        crowd += list(self.people[self.slot // 1000])
        paths = []
        for wall in [None, *self.walls]:
            if wall and min(abs(here[wall[0]] - wall[1]), abs(there[wall[0]] - wall[1])) <= 0.1:
                continue
            end = mirrored(there, wall)
            flat = math.dist(here[:2], end)
            length = max(math.hypot(flat, there[2] - here[2]), 0.1)
            loss = 32.4 + 17.3 * math.log10(length) + 20 * math.log10(60) + 0.015 * length
            loss += self.reflection_loss_db if wall else 0
            bearings = (bearing_of(here, end), bearing_of(there, mirrored(here, wall)))
            for node, bearing in zip((one, other), bearings, strict=True):
                loss += self.self_blockage_db * (self.is_ue(node) and 121 <= bearing <= 239)
            for person, side in itertools.product(crowd, {None, wall}):
                offset = complex(*mirrored(person, side)) - complex(*here[:2])
                offset *= flat / (complex(*end) - complex(*here[:2]))  # along the path, and across it
                loss += screen_db(flat, offset.real, offset.imag, here[2] + (there[2] - here[2]) * offset.real / flat)
            paths.append((self.extra_db(self.slot, one, other) - loss, *bearings))
        return paths

    def measure(self, one, other):
        paths = self.true_paths(one, other)
        best = [gain + sector_gain_dbi(best_beam(a), a) + sector_gain_dbi(best_beam(b), b) for gain, a, b in paths]
        _, here, there = next(path for path, gain in zip(paths, best, strict=True) if gain >= max(best) - TIE_DB)
        self.believed[one, other] = paths
        self.believed[other, one] = [(gain, b, a) for gain, a, b in paths]
        self.beams |= {(one, other): best_beam(here), (other, one): best_beam(there)}
        for pair in ((one, other), (other, one)):
            self.failures[pair] = 0
            self.measured_at[pair] = self.slot

    def sinrs_db(self, links, truly=False):
        def power_dbm(source, into):
            paths = self.true_paths(source[0], into[1]) if truly else self.believed[source[0], into[1]]
            sending, listening = self.beams[source], self.beams[into[::-1]]
            gains = (gain + sector_gain_dbi(sending, a) + sector_gain_dbi(listening, b) for gain, a, b in paths)
            return POWER_DBM + power_sum(gains)

        return [
            power_dbm(link, link) - power_sum([NOISE_DBM, *(power_dbm(one, link) for one in links if one != link)])
            for link in links
        ]

    def rates(self, links):
        """Each link's fastest MCS, or None."""
        return [
            max((mcs for mcs in MCS if sinr + TIE_DB >= mcs[1] - NOISE_DBM + MARGIN_DB), default=None)
            for sinr in self.sinrs_db(links)
        ]

    def moves(self, flow):
        return len(self.flows[flow][0]) == len(self.flows[flow][1]) == 1

    def brought(self, flow, tx, rx):
        sender, receiver = self.home(tx), self.home(rx)
        return [each for each in self.packets if each.flow == flow and sender in each.at and receiver not in each.at]

    def pairs_of(self, packets):
        """Those that these packets keep waiting, each as (flow, batch, node, packet)."""
        by_frames = self.count == "frames"
        return {(each.flow, each.born, node, by_frames or id(each)) for each in packets for node in each.wanting}

    def begin(self):
        self.open = []
        if self.pairing == 0 or self.measures_all:
            for pair in itertools.combinations(range(self.size), 2):
                self.measure(*pair)
        for flow, (sources, audience) in enumerate(self.flows):
            new = [Packet(flow, self.pairing, {*sources}, {*audience}) for _ in range(self.counts[self.pairing][flow])]
            self.packets += new
            self.arrived += len(self.pairs_of(new)) * (self.slot < self.horizon_slots)

    def open_rates(self):
        """Packets a slot, for each link that is in the pairing or may join it, and by the flows that it may carry."""
        links = [link[1:] for link in self.open]
        found = {link: (mcs[0] / 2000, []) for link, mcs in zip(links, self.rates(links), strict=True)}
        free = set(range(self.size)).difference(*links) if self.pairing >= self.silent_until else ()
        for link in itertools.permutations(free, 2):
            flows = [flow for flow in range(len(self.flows)) if self.brought(flow, *link)]
            if flows and None not in (rates := self.rates([*links, link])):
                found[link] = (rates[-1][0] / 2000, flows)
        return found

    def legal_links(self):
        return sorted((flow, *link) for link, (_, flows) in self.open_rates().items() for flow in flows)

    def may_sweep(self):
        return not self.open and self.pairing >= self.silent_until

    def sweep(self, node):
        self.sweeps += 1
        self.silent_until = self.pairing + math.ceil(self.sweep_slots / self.pairing_slots)
        for other in set(range(self.size)) - {node}:
            self.measure(node, other)
        return self.close()

    def add(self, link):
        """Gives what `close` does, if the pairing has closed."""
        self.open.append(link)
        return None if self.legal_links() else self.close()

    def carry(self, flow, tx, rx, mbps):
        room = math.floor(Fraction(mbps) / 2000 * (self.pairing_slots - self.switch_slots))
        haul = self.brought(flow, tx, rx)[:room]
        for packet in haul:
            packet.at = {self.home(rx)} if self.moves(flow) else packet.at | {self.home(rx)}
            packet.wanting -= {self.home(rx)}
            if self.moves(flow) and not packet.wanting:
                packet.at = set()
        return len(haul)

    def close(self):
        """Gives the charges, and the pairs that were delivered and missed."""
        waiting = self.pairs_of(self.packets)
        links = [link[1:] for link in self.open]
        rates = self.rates(links)
        sinrs = self.sinrs_db(links, truly=True)
        fails = [sinr + TIE_DB < mcs[1] - NOISE_DBM for sinr, mcs in zip(sinrs, rates, strict=True)]
        hauls = [0] * len(links)
        for place in sorted(range(len(links)), key=lambda place: not self.is_ue(links[place][1])):
            hauls[place] = 0 if fails[place] else self.carry(*self.open[place], rates[place][0])
        for (flow, tx, rx), haul, failed, mcs in zip(self.open, hauls, fails, rates, strict=True):
            self.log.append((self.pairing, flow, tx, rx, haul, failed, mcs[0] / 2000))
            self.failures[tx, rx] += failed
            self.failures[rx, tx] += failed
            if haul:
                self.measure(tx, rx)

        delivered = waiting - self.pairs_of(self.packets)
        self.delays += [(self.pairing - born + 1) * self.pairing_slots for _, born, *_ in delivered]
        missed = self.pairs_of(each for each in self.packets if self.pairing - each.born == self.life - 1)
        self.packets = [each for each in self.packets if each.wanting and self.pairing - each.born < self.life - 1]
        self.missed += len(missed)
        charges = Fraction(len(waiting), self.life) + Fraction(self.miss_cost) * len(missed)
        self.charges += charges
        self.pairing += 1
        self.begin()
        return charges, delivered, missed
