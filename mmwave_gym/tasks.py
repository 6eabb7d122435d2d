"""A task is a problem, together with how it is judged and learned. The built-in ones register here as a user's do.

Wherever a task takes a function or a class, it also takes the text "module:object", which is imported on first use.
"""

import dataclasses
import pkgutil
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import gymnasium

from .basics.kinds import Arguments
from .basics.validation import brief, choice, known_keys, number, whole

Hook = Callable[..., Any] | str

_NUMBER_FORMAT = re.compile(r",?(\.\d\d?)?[efg%]")
_NAME = re.compile(r"[\w.-]+")


def load_hook(hook: Hook) -> Any:
    return pkgutil.resolve_name(hook) if isinstance(hook, str) else hook


@dataclass(frozen=True)
class Column:
    """A figure of an episode's `report`, and how tables show its mean.

    Args:
        name: Its key in the report.
        label: Its heading. The default is its name.
        format: As in ".3f", ",.0f" or ".1%".
        beside_metric: Whether even a suite's overview shows it, in brackets after the metric.

    Example:
        >>> column = Column("missed_share", "missed", ".1%")
        >>> format(0.025, column.format)
        '2.5%'
    """

    name: str
    label: str = ""
    format: str = ".4g"
    beside_metric: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or not isinstance(self.label, str):
            raise ValueError(f"a column's name and label must be text, got {brief(self.name)}")
        if not isinstance(self.format, str) or not _NUMBER_FORMAT.fullmatch(self.format):
            raise ValueError(f'the format of {self.name} must be like ".3f", ",.0f" or ".1%"; got {brief(self.format)}')
        object.__setattr__(self, "label", self.label or self.name)


FLAG_FORMS = ("value", "count", "number", "text", "switch", "on or off", "one or two", "fields", "names")


class Flag(NamedTuple):
    """An argument of an environment, as the command line takes it.

    Args:
        default: What `--help` shows as the default; None shows nothing.
        form: One of `FLAG_FORMS`. A "value" is read as a number, a truth value, None or text, whichever it looks like.
        help: Its line in `--help`.

    Example:
        >>> gymnasium.register("MyCell-v0", "mmwave_gym:CellEnv", kwargs={"num_ues": 3})
        >>> options = {"flags": {"num_ues": Flag(3, "count", "the devices in the cell")}}
        >>> task = register_task("my-cell", id="MyCell-v0", metric="total_slots", **options)
    """

    default: Any
    form: str
    help: str


class CellSet(NamedTuple):
    """A fixed set of episodes in a suite.

    Args:
        number: Picks its seeds, and its place in the suite. The built-in sets have the numbers below 100.
        episodes: How many it has.
        arguments: Those of the environment.

    Example:
        >>> gymnasium.register("MyCell-v0", "mmwave_gym:CellEnv", kwargs={"num_ues": 3})
        >>> suites = {"mine": {"small": CellSet(100, episodes=2, arguments={"num_ues": 2})}}
        >>> task = register_task("my-cell", id="MyCell-v0", metric="total_slots", suites=suites)
        >>> list(evaluate_suite(["random"], "mine").sets)
        ['small']
    """

    number: int
    episodes: int
    arguments: Arguments


# What each algorithm trains on.
ALGOS = {
    "maskable-ppo": "runs of steps",
    "episodic-ppo": "short episodes, such as single frames",
    "pairing-ppo": "environments that are made of pairings",
}


class PairingRecipe(NamedTuple):
    """How `pairing-ppo` trains a task.

    Args:
        gamma: The default discount, from one pairing to the next.
        gae_lambda: How far an advantage looks ahead before it trusts the network's value.
        twins: How many episodes share each seed. Their mean advantage is taken from each, which cancels their luck.
        cut_after: The pairings of a long episode that one update learns from. Only a compiled episode is cut short
            there. Any other is played whole, so that a wrapper sees it end.
        normalise_rewards: Whether the rewards of an update are divided by their mean size, for a network that
            knows nothing of their scale.
        node_passes: Nodes × pairings in a group of episodes, which is what it costs. An update plays two groups.
        minibatch: Pairings.
        debts: `f(batch) -> (episodes,)` gives what compiled episodes still owe, in units of reward. A discount makes a
            charge look smaller when it is put off, so each pairing is charged 1 − `gamma` of this as interest.
        miss_charge: `f(batch) -> float` gives the charge for one miss in compiled episodes. Where misses are rare and
            dear, this keeps the episodes that happen to have none from counting for as much as the others.
        value_weight: That of the values' loss, beside the policy's.
        steepest_slope: The greatest norm of one group's gradient, over the root of its pairings in the minibatch. It
            keeps one setting from drowning the others.
        mixed_groups: The groups in an update under `--mixture`.
        mixed_minibatch: The minibatch then, if that is another.

    Example:
        >>> learning = Learning(pairings=PairingRecipe(gamma=0.98, twins=4, cut_after=128))
    """

    gamma: float = 1.0
    gae_lambda: float = 0.8
    twins: int = 1
    cut_after: int | None = None
    normalise_rewards: bool = False
    node_passes: int = 14_000
    minibatch: int = 256
    debts: Hook | None = None
    miss_charge: Hook | None = None
    value_weight: float = 1.0
    steepest_slope: float | None = None
    mixed_groups: int = 4
    mixed_minibatch: int | None = None


class Learning(NamedTuple):
    """How a task is trained.

    Args:
        algos: The algorithms that can train it, the default first.
        gamma: The default discount, from one step to the next.
        arguments: Arguments of the environment that training uses unless it is told otherwise.
        normalise_rewards: Whether `maskable-ppo` divides the rewards by their running spread.
        episode_worth: How many of `validation_episodes` one episode counts for, where episodes are long.
        validate: `f(network, env, seeds) -> mean metric`, if there is a faster way than stepping the environment.
        draw_batch: `f(env, count_for, rng)` gives compiled episodes, which a trainer then plays without stepping.
        draw_mixture: The same, from the varied cells that `--mixture` asks for.
        timesteps: The default length of a run.
        own_algo: The default algorithm under a wrapper, or for a network that is not stock, if that is another.
        pairings: A `PairingRecipe`.
        learning_rate: The default.

    Example:
        >>> gymnasium.register("MyCell-v0", "mmwave_gym:CellEnv", kwargs={"num_ues": 3})
        >>> options = {"learning": Learning(algos=("maskable-ppo",), gamma=0.99, timesteps=50_000)}
        >>> task = register_task("my-cell", id="MyCell-v0", metric="total_slots", **options)
    """

    algos: tuple[str, ...] = ("maskable-ppo", "episodic-ppo")
    gamma: float = 1.0
    arguments: Mapping[str, object] = {}
    normalise_rewards: bool = False
    episode_worth: int = 1
    validate: Hook | None = None
    draw_batch: Hook | None = None
    draw_mixture: Hook | None = None
    timesteps: int = 200_000
    own_algo: str | None = None
    pairings: PairingRecipe = PairingRecipe()
    learning_rate: float = 2e-3


class Planning(NamedTuple):
    """How `mmwave-gym schedule` answers for one room. An *episode* has its `label`, `env`, `policy` and `figures`.

    It also has `repeats`, which is what `--episodes` asked for, or None.

    Args:
        flags: The command picks the first task that has all the flags given.
        describe: `f(episode) -> text`.
        save: `f(path, episode, as_csv)`.
        arguments: Arguments of the environment that it uses unless it is told otherwise.
        policy: The one that plays unless another is named. The default is the task's baseline.
        adapt: `f(env, given) -> arguments` gives further arguments that suit this room, from the environment that
            the given ones make.
        episodes: How many the answer rests on, unless `--episodes` says. A task with neither this nor `adapt` plays
            its room once.

    Example:
        >>> gymnasium.register("MyCell-v0", "mmwave_gym:CellEnv", kwargs={"num_ues": 3})
        >>> options = {"planning": Planning({}, describe=lambda episode: f"{episode.label}: {episode.figures}")}
        >>> task = register_task("my-cell", id="MyCell-v0", metric="total_slots", **options)
    """

    flags: Mapping[str, Flag]
    describe: Hook
    save: Hook | None = None
    arguments: Mapping[str, object] = {}
    policy: str | None = None
    adapt: Hook | None = None
    episodes: int | None = None


@dataclass(frozen=True, kw_only=True)
class Task:
    """One task's record. `register_task` takes each of these by name.

    Args:
        name: What `env=` and `--env` take.
        id: Its environment's id in Gymnasium.
        metric: The figure that ranks policies.
        columns: Further figures, whose means the tables show.
        baseline: The policy that the others are paired against.
        flags: The environment's arguments by name, each with a `Flag` or a line of help. An argument that is left
            out still gets a flag, from the constructor's signature.
        own_defaults: Those of `radio` and `room` whose defaults are the environment's own. Of a `Radio` or a `Room`,
            it then takes only the fields that were given, and runs and results store only those.
        with_the_truth: The arguments that show any policy the truth, for its option `sees_truth=True`. The
            environment must have each as an attribute.
        policies: Those that `eval.py` plays if it is given none. The default is the baseline alone.
        episodes: How many an evaluation plays by default.
        episode_noun: What a table's title calls one.
        timed_unit: What a table's time is that of. The judge says how many of them an episode had.
        totals: Figures of the report that tables sum, and show only where any is not 0; each with a note, or "".
        traffic: The figure of the report that counts an episode's traffic. One in which it is 0 counts in no mean.
        skewness: How skewed the figures of its episodes may be. Intervals are widened to cover that.
        capacity_of: What `capacity` varies by default. A task with "mbps" may miss 1% of the traffic, and one with
            "ues" may leave 10% of the UEs unsatisfied.
        revision: Raise it when its baselines or its figures change. A sweep then plays its finished tasks again, and
            `against` takes no earlier row for that of today's baseline.
        network: The `torch.nn.Module` class that `train` uses by default, or the name of a stock one.
        checker: `f(env)`, called as each evaluated episode ends. It raises `ValueError` if the rules were broken.
        bound: `f(env) -> float`, a lower bound on the metric of the episode that was just reset.
        picture: `f(path, episodes)` draws finished episodes, given by label, for `mmwave-gym schedule --plot`.
        suites: By the name of a suite, and then of a set, a `CellSet`.
        judge: A subclass of `mmwave_agents.Judge`, for a task that must watch each step.
        learning: A `Learning`.
        planning: A `Planning`.

    Example:
        >>> task = mmwave_gym.tasks.TASKS["flows"]
        >>> task.id, task.metric.name, task.baseline
        ('MmWaveFlows-v0', 'cost', 'tuned-greedy')
    """

    name: str
    id: str
    metric: Column
    columns: tuple[Column, ...]
    baseline: str
    flags: Mapping[str, Flag] = field(default_factory=dict)
    own_defaults: Sequence[str] = ()
    with_the_truth: Mapping[str, object] = field(default_factory=dict)
    policies: Sequence[str] = ()
    episodes: int = 100
    episode_noun: str = "episode"
    timed_unit: str = "an episode"
    totals: Mapping[str, str] = field(default_factory=dict)
    traffic: str | None = None
    skewness: float = 0.0
    capacity_of: str = "mbps"
    revision: int = 0
    network: Hook | None = None
    checker: Hook | None = None
    bound: Hook | None = None
    picture: Hook | None = None
    suites: Mapping[str, Mapping[str, CellSet]] = field(default_factory=dict)
    judge: Hook | None = None
    learning: Learning = field(default_factory=Learning)
    planning: Planning | None = None


TASKS: dict[str, Task] = {}


def register_task(
    name: str,
    *,
    id: str,
    metric: str | Column,
    columns: Sequence[str | Column] = (),
    baseline: str = "random",
    **options: Any,
) -> Task:
    """Make a Gymnasium environment a task, which can then be evaluated, swept and trained under its name.

    The environment needs `action_mask` in its observation. When an episode ends, `env.unwrapped.report` must map the
    metric and the columns to numbers. Registering the same name and id again replaces the record.

    Args:
        name: What `env=` and `--env` take.
        id: The id that was given to `gymnasium.register`.
        metric: The figure that ranks policies. Lower is better.
        columns: Further figures, whose means the tables show.
        baseline: The policy that the others are paired against.
        **options: Any other attribute of `mmwave_gym.tasks.Task`.

    Returns:
        The task's record.

    Example:
        >>> gymnasium.register("MyCell-v0", "mmwave_gym:CellEnv", kwargs={"num_ues": 3})
        >>> task = register_task("my-cell", id="MyCell-v0", metric="total_slots", baseline="sbts")
        >>> evaluate(["pcds"], episodes=2, env="my-cell").summary()[0]["metric"]
        'total_slots'
    """
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise ValueError(f"a task's name must be one word, which may hold - and . too; got {brief(name)}")
    if not isinstance(id, str) or id not in gymnasium.registry:
        raise ValueError(f"no environment has the id {brief(id)}; call gymnasium.register first")
    for other in TASKS.values():
        if (other.name == name) != (other.id == id):
            raise ValueError(f"the task {other.name} has the id {other.id} already; each needs its own name and id")
    known_keys("option of a task", options, [entry.name for entry in dataclasses.fields(Task)])
    if "flags" in options:
        options["flags"] = {argument: _as_flag(argument, given) for argument, given in options["flags"].items()}
    figures = tuple(map(_as_column, [columns] if isinstance(columns, str | Column) else columns))
    task = Task(name=name, id=id, metric=_as_column(metric), columns=figures, baseline=baseline, **options)
    _require_sound(task)
    TASKS[name] = task
    return task


def _as_column(given: str | Column) -> Column:
    return given if isinstance(given, Column) else Column(given)


def _as_flag(name: str, given: Flag | str) -> Flag:
    if isinstance(given, str):
        return Flag(None, "value", given)
    if not isinstance(given, Flag):
        raise ValueError(f"the flag {name} must be a line of help or a Flag, got {brief(given)}")
    choice(f"form of the flag {name}", given.form, FLAG_FORMS)
    return given


def _require_sound(task: Task) -> None:
    whole("episodes", task.episodes, 1)
    whole("revision", task.revision, 0)
    number("skewness", task.skewness, 0, 100)
    names = [task.metric.name, *(figure.name for figure in task.columns), *task.totals]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"the figure {name!r} is named twice among the metric, the columns and the totals")
    for role in ("network", "checker", "bound", "picture", "judge"):
        hook = getattr(task, role)
        if not isinstance(hook, str | None) and not callable(hook):
            raise ValueError(f"{role} must be a function or a class, or module:object; got {brief(hook)}")
    for suite, sets in task.suites.items():
        if not isinstance(sets, Mapping) or not all(isinstance(part, CellSet) for part in sets.values()):
            raise ValueError(f"the suite {suite} must map the name of each set to a CellSet, got {brief(sets)}")


def suite_names() -> list[str]:
    return list(dict.fromkeys(suite for task in TASKS.values() for suite in task.suites))
