"""The gauntlet: plays policies on flows or on XR in many ordinary settings, and prints where each does worst.

    python benchmarks/gauntlet.py
    python benchmarks/gauntlet.py --env xr
    python benchmarks/gauntlet.py --policies pretrained --rivals tuned-greedy

A policy loses a setting if it costs over 10% plus 0.02 more than the best of its rivals there. The settings come from
the seeds of evaluation, which no tuning and no training can draw.
"""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from gauntlet_settings import Setting, draw_setting, missed_share_of, reports_of

from mmwave_agents.environments import make_env
from mmwave_agents.seeds import SeedStream

TEXTBOOK = ("direct", "earliest-deadline", "max-weight", "backpressure")
RIVALS = {"flows": TEXTBOOK, "xr": (*TEXTBOOK, "proportional-fair")}
EPISODES = {"flows": 8, "xr": 4}
LIGHT_LOAD = 0.25
LIGHT_RIVAL = "earliest-deadline"


class Outcome(NamedTuple):
    number: int
    setting: Setting
    costs: dict  # by policy
    missed_shares: dict


def most_cost_that_holds(rivals_cost):
    return 1.1 * rivals_cost + 0.02


def play_setting(options, number):
    setting = draw_setting(SeedStream.EVALUATION, options.seed, number, options.episodes, options.env)
    env = make_env(options.env, **setting.arguments)
    costs = {}
    missed_shares = {}
    for policy in dict.fromkeys((*options.policies, *options.rivals, LIGHT_RIVAL)):
        reports = reports_of(policy, env, setting.seeds)
        costs[policy] = np.mean([report["cost"] for report in reports if report["arrived"]] or [0.0])
        missed_shares[policy] = missed_share_of(reports)
    return Outcome(number, setting, costs, missed_shares)


def describe(outcome):
    setting = outcome.setting
    drawn = setting.traffic.flows
    flows = drawn if isinstance(drawn, str) else f"{len(drawn)} listed flows"
    return f"setting {outcome.number}: {flows} among {setting.cell['num_ues']} UEs, at a load of {setting.load:.0%}"


def print_costs(policy, rivals, outcomes, shown):
    costs = np.array([outcome.costs[policy] for outcome in outcomes])
    best_rivals = [min(rivals, key=outcome.costs.get) for outcome in outcomes]
    least = np.array([outcome.costs[rival] for outcome, rival in zip(outcomes, best_rivals, strict=True)])
    excess = costs / most_cost_that_holds(least)
    median_ratio = np.median(costs[least > 0] / least[least > 0])
    print(f"{policy} loses {(excess > 1).sum()} of {len(outcomes)} settings to the best of {', '.join(rivals)}.")
    print(f"  At the median it costs {median_ratio:.2f} times as much. Its worst settings:")
    for place in np.argsort(-excess)[:shown]:
        where = describe(outcomes[place])
        print(f"  {costs[place]:.3f} against {least[place]:.3f} of {best_rivals[place]}, in {where}")


def print_light_misses(policy, outcomes, shown):
    light = [outcome for outcome in outcomes if outcome.setting.load <= LIGHT_LOAD]
    if not light:
        return
    ours, theirs = (np.array([each.missed_shares[name] for each in light]) for name in (policy, LIGHT_RIVAL))
    print(f"  {len(light)} settings have a load of up to {LIGHT_LOAD:.0%}.")
    print(f"  There it misses {ours.mean():.2%} on average, and {LIGHT_RIVAL} {theirs.mean():.2%}.")
    print(f"  It misses less in {(ours < theirs).sum()} of them, and more in {(ours > theirs).sum()}.")
    for place in np.argsort(theirs - ours)[:shown]:
        if ours[place] > theirs[place]:
            print(f"  {ours[place]:.3%} against {theirs[place]:.3%}, in {describe(light[place])}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--policies", nargs="+", default=["tuned-greedy"])
    parser.add_argument("--rivals", nargs="+", help="the default is the textbook rules")
    parser.add_argument("--env", choices=RIVALS, default="flows")
    parser.add_argument("--settings", type=int, default=300)
    parser.add_argument("--episodes", type=int, help="of each setting; the default is 8 for flows, and 4 for XR")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--worst", type=int, default=5, help="settings to print for each policy")
    parser.add_argument("--workers", type=int, help="processes; the default is one for each core")
    parser.add_argument("--show", type=int, metavar="N", help="only print the arguments and the seeds of setting N")
    options = parser.parse_args()
    options.rivals = options.rivals or RIVALS[options.env]
    options.episodes = options.episodes or EPISODES[options.env]
    if options.show is not None:
        shown = draw_setting(SeedStream.EVALUATION, options.seed, options.show, options.episodes, options.env)
        print(shown.arguments, shown.seeds, sep="\n")
        parser.exit()
    with ProcessPoolExecutor(options.workers) as workers:
        outcomes = list(workers.map(functools.partial(play_setting, options), range(options.settings)))
    for policy in options.policies:
        print_costs(policy, options.rivals, outcomes, options.worst)
        print_light_misses(policy, outcomes, options.worst)
