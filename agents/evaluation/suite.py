"""The standard suite: fixed sets of cells for results that others can compare with. It must never change."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mmwave_gym
from mmwave_gym import Radio
from mmwave_gym.validation import choice, whole

from ..environments import make_env
from ..policies.names import parse_policy
from ..policies.registry import make_policy
from ..schedulers.limits import MAX_UES
from ..streams import Stream
from .comparison import Policies, compare, labelled, members_of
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


def evaluate_suite(
    policies: Policies,
    suite: str = "standard",
    *,
    sets: Sequence[str] | None = None,
    episodes: int | None = None,
    baseline: str = "pcds",
    progress: bool = False,
) -> Results:
    """What `eval.py --suite` does. A solver sits out the sets that are too large for it."""
    choice("suite", suite, ["standard"])
    chosen = {choice("set", name, STANDARD): STANDARD[name] for name in sets or STANDARD}
    everyone = labelled(policies)
    entrants = {name: _fitting(everyone, part.arguments["num_ues"]) for name, part in chosen.items()}
    for name, part in chosen.items():  # a mistake shows now, not after the first sets
        if not _fitting({baseline: baseline}, part.arguments["num_ues"]):
            raise ValueError(f"the baseline {baseline} cannot solve the set {name}; choose another, or fewer sets")
        env = make_env(part.env, **part.arguments)
        for policy in entrants[name].values():
            for member in members_of(policy):
                make_policy(member, env)

    results = Results(format=RESULTS_FORMAT, version=mmwave_gym.__version__, suite=suite, sets={})
    for name, part in chosen.items():
        count = part.episodes if episodes is None else min(whole("episodes", episodes, 1), part.episodes)
        seeds = [Stream.SUITE.seed(part.number, index) for index in range(count)]
        results["sets"][name] = result = compare(entrants[name], seeds, baseline, part.env, part.arguments, progress)
        result["notes"] = [f"Only the first {count} of {part.episodes}: not the standard set."] * (
            count < part.episodes
        )
        if absent := [label for label in everyone if label not in entrants[name]]:
            result["notes"].append(f"Too large for {', '.join(absent)}.")
    return results


def _fitting(policies: dict[str, Any], num_ues: int) -> dict[str, Any]:
    def fits(member: Any) -> bool:
        return not isinstance(member, str) or num_ues <= MAX_UES.get(parse_policy(member)[0], num_ues)

    return {label: policy for label, policy in policies.items() if all(map(fits, members_of(policy)))}
