"""The suites: fixed sets of cells for results that others can compare with. They must never change."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mmwave_gym
from mmwave_gym import Radio
from mmwave_gym.files.writing import PathLike
from mmwave_gym.validation import choice, whole

from ..environments import Env, core_of, make_env
from ..policies.names import parse_policy
from ..policies.registry import make_policy
from ..schedulers.limits import why_not
from ..streams import Stream
from .comparison import Contest, Policies, compare, labelled, members_of
from .results import RESULTS_FORMAT, Results


class CellSet(NamedTuple):
    number: int  # picks its seeds
    episodes: int
    arguments: dict[str, Any]
    env: str = "cell"


_WIDE = {"beamwidth_deg": 90.0, "tx_power_dbm": Radio(beamwidth_deg=90).power_for_equal_snr_dbm()}
_INDOOR = {"rate_model": "802.11ad", "path_loss": "indoor-los"}

STANDARD = {
    "10-ues": CellSet(0, 300, {"num_ues": 10}),
    "20-ues": CellSet(1, 200, {"num_ues": 20}),
    "50-ues": CellSet(2, 100, {"num_ues": 50}),
    "100-ues": CellSet(3, 50, {"num_ues": 100}),
    "wide-beams": CellSet(4, 200, {"num_ues": 20, "radio": _WIDE}),
    "blockage": CellSet(5, 200, {"num_ues": 20, "area_m": 40.0, "radio": _INDOOR, "room": {"blockers": 20}}),
    "traffic": CellSet(6, 30, {"num_ues": 10, "load": 5.0}, "traffic"),
}

_HIDDEN = {"num_ues": 20, "hidden_blockers": 20, "gain_error_db": 3.0}
_CACHES = {"num_ues": 30, "area_m": 20.0, "pieces": 4, "holders": [1, 2, 3], "audience": list(range(4, 19))}

OPEN = {
    "pieces-10": CellSet(7, 200, {"num_ues": 10, "pieces": 10}, "delivery"),
    "pieces-20": CellSet(8, 100, {"num_ues": 20, "pieces": 10}, "delivery"),
    "pieces-50": CellSet(9, 30, {"num_ues": 50, "pieces": 10}, "delivery"),
    "hidden": CellSet(10, 400, _HIDDEN | {"pieces": 1}, "delivery"),
    "hidden-pieces": CellSet(11, 200, _HIDDEN | {"pieces": 4}, "delivery"),
    "caches": CellSet(12, 100, _CACHES, "delivery"),
}
SUITES = {"standard": STANDARD, "open": OPEN}


def sets_of(suite: str) -> dict[str, CellSet]:
    return SUITES[choice("suite", suite, SUITES)]


def evaluate_suite(
    policies: Policies,
    suite: str = "standard",
    *,
    sets: Sequence[str] | None = None,
    episodes: int | None = None,
    baseline: str | None = None,
    wrapper: Any = None,
    metrics: Any = None,
    against: PathLike | None = None,
    progress: bool = False,
) -> Results:
    """Evaluate on the fixed cells of the suite "standard" or "open", as `eval.py --suite` does.

    `sets` picks some of its sets, and `episodes` shortens them. A solver sits out those that it cannot solve.
    The other arguments are those of `evaluate`.
    """
    every = sets_of(suite)
    chosen = {choice("set", name, every): every[name] for name in sets or every}
    everyone = labelled(policies)
    stored = {} if against is None else Results.load(against).sets
    entrants = {}
    notes = {}
    for name, part in chosen.items():  # a mistake shows now, not after the first sets
        env = make_env(part.env, wrapper, **part.arguments)
        if baseline is not None and _why_not(baseline, env):
            raise ValueError(f"the baseline {baseline} cannot solve the set {name}; choose another, or fewer sets")
        if stored and name not in stored:
            raise ValueError(f"{against} has no set {name}; give --sets, or the result of this suite")
        reasons = {label: _why_not(policy, env) for label, policy in everyone.items()}
        entrants[name] = {label: policy for label, policy in everyone.items() if not reasons[label]}
        notes[name] = [f"{reason} {label}." for label, reason in reasons.items() if reason]
        for policy in entrants[name].values():
            for member in members_of(policy):
                make_policy(member, env)

    results = Results(format=RESULTS_FORMAT, version=mmwave_gym.__version__, suite=suite, sets={})
    for name, part in chosen.items():
        count = part.episodes if episodes is None else min(whole("episodes", episodes, 1), part.episodes)
        seeds = [Stream.SUITE.seed(part.number, index) for index in range(count)]
        contest = Contest(part.env, part.arguments, seeds, baseline, wrapper, metrics, stored.get(name))
        results["sets"][name] = result = compare(entrants[name], contest, progress)
        result["notes"] += [f"Only the first {count} of {part.episodes}: not the standard set."] * (
            count < part.episodes
        )
        result["notes"] += notes[name]
    return results


def _why_not(policy: Any, env: Env) -> str | None:
    source = core_of(env).source
    for name in (parse_policy(member)[0] for member in members_of(policy) if isinstance(member, str)):
        if why_not(name, source.num_ues, source.content):
            return "Too large for" if why_not(name, source.num_ues) else "Not a problem for"
    return None
