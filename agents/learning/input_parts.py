"""What the inputs of every stock network are made of: rows of named floats, their scales, and neighbourhoods."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmwave_gym.basics.kinds import Array
from mmwave_gym.core import observation as column
from mmwave_gym.core.actions import link_action_count
from mmwave_gym.core.jit import compiled, inlined
from mmwave_gym.core.records import record
from mmwave_gym.core.tables import declared

from .observations import newest_of

float32: Any = np.float32  # keeps compiled arithmetic in 32 bits; to the type checker, a plain number

Form = tuple[tuple[int, ...], np.dtype[Any]]  # of one part of a batch of observations

NO_LINK = 1e9
FAST = 1.1  # the most that a fast link costs
NEARLY_FAST = 1.6
TIE = 1 + 1e-4  # costs within this ratio are equal

MOST_COST = 40.0
RAW_ONLY = "this network reads raw observations, and these were rescaled; give VecNormalize norm_obs=False"


def input_row(*names: str, **arrays: tuple[int, ...]) -> np.dtype[np.void]:
    """A row of float32 inputs that compiled code fills by name."""
    return record(**dict.fromkeys(names, "f4"), **{name: ("f4", shape) for name, shape in arrays.items()})


def joined_row(*rows: np.dtype[np.void]) -> np.dtype[np.void]:
    return record(**{name: row[name] for row in rows for name in row.names or ()})


def width_of(row: np.dtype[np.void]) -> int:
    return row.itemsize // 4


def names_of(row: np.dtype[np.void]) -> tuple[str, ...]:
    """One for each float. Those of an array end in its indices, as "tiers_0_2" does."""
    return tuple(
        "_".join([name, *map(str, index)]) for name in row.names or () for index in np.ndindex(row[name].shape)
    )


def as_floats(rows: Array) -> Array:
    return rows.view(np.float32).reshape(*rows.shape, width_of(rows.dtype))


@inlined
def log_cost(cost: float) -> float:
    return np.log(float32(min(max(cost, 0.1), MOST_COST)))


@inlined
def log_count(count: float) -> float:
    return float32(0.5) * np.log(float32(1 + count))


@inlined
def begin_neighbours(cost: Array, out: Array) -> None:
    """Fill the neighbourhoods of fast and of slower links, and clear the others."""
    size = len(cost)
    for one in range(size):
        for other in range(size):
            speed = float32(1) / min(cost[one, other], cost[other, one])
            fast = speed * float32(FAST) >= 1
            linked = speed > float32(2 / NO_LINK)
            square = max(speed * speed, float32(1e-6))
            out[one, 0, other] = fast
            out[one, 1, other] = square * square if linked and not fast else float32(0)
            for further in range(2, out.shape[1]):
                out[one, further, other] = 0


@inlined
def normalise_rows(weights: Array) -> None:
    for row in weights:
        total = float32(1e-20)
        for other in range(len(row)):
            total += row[other]
        for other in range(len(row)):
            row[other] /= total


def length_of_axis(array: ArrayLike, axis: int) -> int:
    """0 if the array lacks that axis."""
    shape = np.shape(array)
    return shape[axis] if axis < len(shape) else 0


@compiled
def _are_raw(rates: Array) -> bool:
    are_shares = True
    for rate in rates.flat:
        are_shares &= 0 <= rate <= 1.001
    return are_shares and (rates.size == 0 or rates[0, 0, 0] == 0)


def with_keys(obs: object, names: tuple[str, ...]) -> Mapping[str, Array]:
    """A batch of observations that has these keys. Of a stack, it is the newest."""
    if not isinstance(obs, Mapping) or not obs.keys() >= set(names):
        raise ValueError(f"obs must be an observation: a dict of {', '.join(names)}")
    return newest_of(obs)


@functools.lru_cache(maxsize=256)
def _forms(
    declaring: tuple[type, ...], count: int, size: int, own_actions: int, flows: int = 1, **lengths: int
) -> dict[str, Form]:
    actions = link_action_count(size, flows) + own_actions
    lengths |= {"nodes": size, "node_pairs": size * size, "flows": flows, "actions": actions}
    specs = {name: spec for kind in declaring for name, spec in declared(kind).items()}
    forms = {name: ((count, *spec.shape(lengths)), np.dtype(spec.dtype)) for name, spec in specs.items()}
    return forms | {"action_mask": ((count, actions), np.dtype(np.int8))}


def checked_parts(
    obs: Mapping[str, Array], names: tuple[str, ...], declaring: tuple[type, ...], own_actions: int = 0, **lengths: int
) -> list[Array]:
    """These parts of a batch of observations, in the shapes and types that compiled code relies on."""
    count = length_of_axis(obs["rates"], 0)
    size = length_of_axis(obs["rates"], 1)
    forms = _forms(declaring, count, size, own_actions, **lengths)
    parts = []
    for name in names:
        array = np.asarray(obs[name])
        shape, kind = forms[name]
        if array.shape != shape or size < 2:
            raise ValueError(f"obs[{name!r}] must have shape {shape}, as a batch; got {array.shape}")
        parts.append(array if array.dtype is kind and array.flags.carray else np.array(array, kind, order="C"))
    if not _are_raw(parts[names.index("rates")]):
        raise ValueError(RAW_ONLY)
    return parts


@inlined
def unscaled_count(shown: float) -> float:
    return np.rint(10.0 ** (shown * column.PACKET_DECADES) - 1.0)


@inlined
def sender_to(nodes: Array, rx: int) -> int:
    """Who sends to a receiving node, by the observation's `nodes`. It is a node, whatever that array holds."""
    size = len(nodes)
    return min(max(round(nodes[rx, column.SOURCE] * size) - 1, 0), size - 1)
