"""Plan for one room: print what each policy does there, and save or draw it."""

import argparse
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from mmwave_gym.basics.kinds import Arguments
from mmwave_gym.basics.validation import printable
from mmwave_gym.tasks import TASKS, Planning, Task, load_hook

from ..environments import NamedEnv, find_env, make_env
from .flags import add_arguments, add_file_flags, add_flags_of_tasks, env_help, policy_help
from .outputs import finish, take_outputs

if TYPE_CHECKING:
    from ..evaluation.episodes import Episode

FILE_FLAGS = ("scenario", "scenario_options", "radio", "interference")


def add_flags(parser: argparse.ArgumentParser, env: NamedEnv | None) -> None:
    add_file_flags(parser, required=env is None)
    several: dict[str, Any] = {"dest": "policies", "nargs": "+", "action": "extend", "metavar": "POLICY"}
    parser.add_argument("--policy", "--policies", **several, help=f"{policy_help()} (the task's baseline)")
    parser.add_argument("--env", help=env_help("the first task that has the flags given"))
    parser.add_argument("--episodes", type=int, metavar="N", help="that an answer rests on (60 for flows, 20 for xr)")
    parser.add_argument("--json", metavar="FILE", help="save the schedule, or for flows and xr who is served")
    parser.add_argument("--csv", metavar="FILE", help="save it as a table")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw it as PNG, SVG, or PDF; a schedule or xr also as an animated GIF"
    )
    if env is None:
        flags = {name: task.planning.flags for name, task in TASKS.items() if task.planning}
        add_flags_of_tasks(parser, flags, "for the task {}")
    else:
        add_arguments(parser.add_argument_group("the environment"), {**env.flags, **_planning_of(env.task).flags})


def _planning_of(task: Task) -> Planning:
    return task.planning or Planning({}, _describe_figures)


def _describe_figures(episode: "Episode") -> str:
    figures = (f"{name} {value:g}" for name, value in episode.figures.items() if name != "seconds")
    return printable(f"{episode.label}: {', '.join(figures)}")


def _task_for(given: Collection[str]) -> Task:
    """The first that has all these flags; or else most of them, whose environment then names the others."""
    planned = [task for task in TASKS.values() if task.planning]
    return min(planned, key=lambda task: len(set(given) - {*FILE_FLAGS, *_planning_of(task).flags}))


def _require_writers(task: Task, files: Collection[str], policies: Sequence[str]) -> None:
    saved = sorted(set(files) - {"plot"})
    if saved and len(policies) > 1:
        raise ValueError(f"--{saved[0]} saves one schedule; give one policy")
    if saved and _planning_of(task).save is None:
        raise ValueError(f"the task {task.name} has no schedule to save, so --{saved[0]} cannot apply")
    if "plot" in files and task.picture is None:
        raise ValueError(f"the task {task.name} has no picture, so --plot cannot apply")


def _planned_arguments(named: NamedEnv, given: Arguments) -> dict[str, Any]:
    planning = _planning_of(named.task)
    arguments = {**planning.arguments, **given}
    if planning.adapt is None:
        return arguments
    as_given = make_env(named.address, **arguments).unwrapped
    adapted = load_hook(planning.adapt)(as_given, named.spec.kwargs | arguments)
    return arguments | {name: value for name, value in adapted.items() if name in named.flags}


def run(policies: Sequence[str] = (), env: str | None = None, episodes: int | None = None, **given: object) -> None:
    from ..evaluation.episodes import Episode, play_episode
    from ..evaluation.judge import judge_for
    from ..policy_making import arguments_for, make_policy

    files = take_outputs(given, animated=True)
    named = find_env(env or _task_for(given).name)
    task = named.task
    planning = _planning_of(task)
    _require_writers(task, files, policies)
    if episodes is not None and planning.adapt is None and planning.episodes is None:
        raise ValueError(f"the task {task.name} plays its room once, so --episodes cannot apply")

    labels = policies or [planning.policy or task.baseline]
    arguments = _planned_arguments(named, given)
    envs = {label: make_env(named.address, **{**arguments, **arguments_for(label, task)}) for label in labels}
    players = {label: make_policy(label, made) for label, made in envs.items()}
    played = {}
    for label, made in envs.items():
        figures = play_episode(made, players[label], 0, judge_for(made, task))
        played[label] = Episode(
            label, made.unwrapped, players[label], figures, planning.episodes if episodes is None else episodes
        )

    def write(form: str, path: str) -> None:
        if form == "plot" and task.picture:
            load_hook(task.picture)(path, played)
        elif planning.save:
            load_hook(planning.save)(path, played[labels[0]], form == "csv")

    describe = load_hook(planning.describe)
    finish("\n\n".join(map(describe, played.values())), files, write)
