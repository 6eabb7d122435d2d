"""Trains a network into a run folder, whichever the algorithm."""

import contextlib
import dataclasses
import itertools
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
from torch import nn
from torch.utils.tensorboard import SummaryWriter

from mmwave_gym.basics.kinds import Arguments, Document
from mmwave_gym.basics.validation import brief, overridden, whole
from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import PathLike, only_describes, plain
from mmwave_gym.tasks import TASKS

from ..display.terminal import Bar, progress_bar
from ..environments import DEFAULT_ENV, NamedEnv, WrapperLike, find_env, recorded_traces
from ..imports import name_of, resolved
from ..learning import run_files, torch_weights
from ..learning.layers import has_memory
from ..learning.network import TORCH_NETWORKS
from ..learning.torch_player import device_of, torch_threads
from ..locks import locked
from ..parallel.worker import leave_if_a_worker_is_importing, usable_cores
from ..with_inputs import WithInputs
from .first_network import make_network, settled, trained_network
from .ppo import PPO
from .run_folder import Progress, RunFolder
from .scenario_digest import as_the_run_read_them, digest_of
from .settings import Training, task_shortcuts
from .trainer import Trainer
from .validation_cells import Measured, Validation

CHECKPOINT_EVERY_S = 10.0
LEAST_STEPS_FOR_WORKERS = 200_000  # a worker takes some seconds to start
MAY_CHANGE_ON_RESUME = ("timesteps", "device", "threads", "validations")
READING_OPTIONS = ("scenario_options", "arrival_options")  # these may be added to, since the files' digest must hold


def train(
    out: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    network: torch_weights.NetworkLike | None = None,
    wrapper: WrapperLike = None,
    metrics: object = None,
    workers: int | None = 1,
    progress: bool = False,
    **options: object,
) -> Any:
    """Train a network into the run folder `out`, as `train.py` does.

    Args:
        out: The run's folder.
        resume: Go on from its last checkpoint. A `network` or `wrapper` of your own must be given again.
        overwrite: Replace the run that is there.
        network: Any `torch.nn.Module` from a batch of observations, as arrays, to `(logits, values)`; or a class of
            one, or "module:Class". The default is the task's network.
        wrapper: `f(env) -> env`, which may change rewards, observations and masks; or "module:object".
        metrics: As in `evaluate`. Each validation measures them, for the curve and for TensorBoard.
        workers: The processes that share each update of `episodic-ppo` or `pairing-ppo`, this one included. With more
            than one, a script must keep its work under `if __name__ == "__main__":`. None takes one a core, as
            `train.py` does, for a stock network's long run on a CPU.
        progress: Show a bar, and each comparison with the baseline.
        **options: The environment's arguments, and the settings that `train.py --help` lists, such as `env`,
            `timesteps`, `seed`, `algo`, `init` and `gamma`.

    Returns:
        The trained `torch.nn.Module`. Both it and the folder serve as a policy.

    Example:
        >>> network = train("run", timesteps=500, num_ues=3, validations=1, validation_episodes=4)
        >>> results = evaluate({"ours": "run"}, episodes=2, num_ues=3)
    """
    if workers is None or whole("workers", workers, 1) > 1:
        leave_if_a_worker_is_importing()
    names = [field.name for field in dataclasses.fields(Training)]
    given = {name: plain(options.pop(name)) for name in names if name in options}
    folder = RunFolder(Path(out))
    if options.get("render_mode") is not None:
        raise ValueError("training draws nothing; give render_mode to an evaluation")
    if resume and overwrite:
        raise ValueError("give resume or overwrite, not both")
    wrapper = None if wrapper is None else resolved("wrapper", wrapper)
    chosen = None if network is None else torch_weights.checked_network(network)

    with contextlib.ExitStack() as stack:
        stored: dict[str, Any] = {}
        if is_locked := (folder.path / run_files.DESCRIPTION).exists():
            stack.enter_context(locked(folder.path))
        if resume:
            stored = run_files.read_description(folder.path)
            with naming(folder.path):
                settings, arguments = _as_before(stored, given, options, wrapper)
                chosen = trained_network(stored, chosen, find_env(settings.env).task)
        else:
            folder.require_vacant(overwrite)
            settings, chosen = settled(given, chosen, wrapper)
            arguments = _training_arguments(find_env(settings.env)) | find_env(settings.env).spelt_out(options)

        stored_arguments = arguments
        arguments = as_the_run_read_them(arguments, settings.env, stored)
        arguments = _link_by_link(arguments, find_env(settings.env), wrapper)
        validation = Validation(settings, arguments | {"wrapper": wrapper}, metrics)
        if wrapper is None and getattr(validation.env.unwrapped, "has_nothing_to_send", False):
            raise ValueError("every UE of the audience is a holder, so there is nothing to learn; name fewer holders")
        fixed_cells = getattr(validation.env.unwrapped, "fixed_cells", [])
        description = {
            "network": torch_weights.class_of(chosen).__name__,
            "settings": settings,
            "arguments": stored_arguments,
            "task": find_env(settings.env).identity,
            "wrapper": wrapper and name_of(wrapper),
            "scenario_digest": digest_of(validation.env.unwrapped),
            **recorded_traces(validation.env),
        }
        if stored.get("scenario_digest") not in (None, description["scenario_digest"]):
            raise ValueError(
                f"{folder.path}: its scenario has changed, or another of its files, so it cannot resume; use init"
            )
        if fixed_cells and "scenario" in arguments:  # what was read, whatever becomes of the file
            arguments = arguments | {"scenario": fixed_cells, "scenario_options": None}
            validation = Validation(settings, arguments | {"wrapper": wrapper}, metrics)

        stack.enter_context(torch_threads(settings.threads))
        begun = resume and (folder.path / run_files.WEIGHTS).exists()
        module = make_network(chosen, settings, validation.env, initialise=not begun)
        workers = workers or _usual_workers(module, settings, wrapper)
        trainer = _make_trainer(module, settings, arguments | {"wrapper": wrapper}, workers)
        stack.callback(trainer.close)
        state = folder.restore(trainer) if resume else Progress()
        bar = stack.enter_context(progress_bar("training", settings.timesteps, progress, state.steps))

        # Most mistakes show in the first update or in the baseline's play, so the folder is not touched before those.
        updates = _updates(trainer, validation, state)
        first = list(itertools.islice(updates, 1))
        validation.play_baseline()
        if not is_locked:
            stack.enter_context(locked(folder.path))
            folder.require_vacant(overwrite)
        store = folder.write if resume else folder.replace
        store(description, trainer, state)
        _record(itertools.chain(first, updates), trainer, validation, folder, state, bar)
    return trainer.network


def _training_arguments(named: NamedEnv) -> dict[str, Any]:
    """The task's, where the id takes them and does not set them itself."""
    free = named.flags.keys() - named.spec.kwargs.keys()
    return {name: value for name, value in named.task.learning.arguments.items() if name in free}


def _link_by_link(arguments: dict[str, Any], named: NamedEnv, wrapper: WrapperLike) -> dict[str, Any]:
    """A trainer needs the mask of every step. The episodes are the same either way, and so is the run's play."""
    if (named.spec.kwargs | arguments).get("actions") != "scores":
        return arguments
    if wrapper not in (None, WithInputs):
        raise ValueError(
            'training steps link by link, so a wrapper would not see the steps of actions="scores"; leave actions out. '
            "The run will play either way"
        )
    return arguments | {"actions": "links"}


def _as_before(
    stored: Document, given: dict[str, Any], arguments: dict[str, Any], wrapper: WrapperLike
) -> tuple[Training, dict[str, Any]]:
    if (name := wrapper and name_of(wrapper)) != stored.get("wrapper"):
        raise ValueError(
            f"this run has the wrapper {brief(stored.get('wrapper'))}, not {brief(name)}; give the same again"
        )
    _require_known_env(stored["settings"].get("env", DEFAULT_ENV), given)
    settings = overridden(Training(), {"algo": None, "gamma": None} | stored["settings"])
    arguments = find_env(settings.env).spelt_out(arguments)
    before = plain(settings) | stored["arguments"]
    for name, value in (given | arguments).items():
        same = plain(find_env(value).label if name == "env" else value) == before.get(name)
        if name not in (*MAY_CHANGE_ON_RESUME, *READING_OPTIONS) and not same:
            raise ValueError(f"this run has {name}={brief(before.get(name))}, and cannot resume with {brief(value)}")
    for name, value in stored["arguments"].items():
        if name not in arguments and only_describes(value):
            raise ValueError(
                f"this run's {name} was {brief(value)}, and a run stores no function or object; "
                f"resume it in Python, and give the same {name}= again"
            )
    added = {name: (before.get(name) or {}) | (arguments[name] or {}) for name in READING_OPTIONS if name in arguments}
    return overridden(settings, given), stored["arguments"] | arguments | added


def _require_known_env(label: object, given: Arguments) -> None:
    """A run's file never chooses a module to import, so the caller names that of a task of their own."""
    if "env" in given:
        find_env(given["env"])
    if not isinstance(label, str) or (label not in TASKS and label not in gymnasium.registry):
        raise ValueError(f"this run's env is {brief(label)}, which is not registered; give it again as env=module:name")


def _usual_workers(network: nn.Module, settings: Training, wrapper: WrapperLike) -> int:
    """Several only where they are sure to give the same run, and sooner. A user's code may have a state of its own."""
    is_all_ours = type(network) in TORCH_NETWORKS.values() and task_shortcuts(settings, wrapper).draw_batch
    is_long = settings.timesteps >= LEAST_STEPS_FOR_WORKERS
    if is_all_ours and is_long and settings.algo != "maskable-ppo" and device_of(network).type == "cpu":
        return max(usable_cores() // settings.threads, 1)
    return 1


def _make_trainer(network: nn.Module, settings: Training, arguments: Arguments, workers: int) -> Trainer:
    if has_memory(network) and settings.algo != "pairing-ppo":
        raise ValueError(f"only pairing-ppo carries a network's memory, and not {settings.algo}")
    if settings.algo != "maskable-ppo":
        return PPO(network, settings, arguments, workers)
    if workers > 1:
        raise ValueError("maskable-ppo trains in one process; for workers, give algo pairing-ppo")
    from .maskable_ppo import MaskablePPOTrainer

    return MaskablePPOTrainer(network, settings, arguments)


class _Update(NamedTuple):
    steps: int
    figures: dict[str, float]  # to log
    measured: Measured | None  # on the validation cells, if that was due


def _updates(trainer: Trainer, validation: Validation, state: Progress) -> Iterator[_Update]:
    """Train, and keep `state` up to date. Nothing is written."""
    total = trainer.settings.timesteps
    validations = trainer.settings.validations
    while state.steps < total:
        started = time.monotonic()
        before = state.steps
        steps, figures = trainer.improve(before, 1 - before / total)
        seconds = time.monotonic() - started
        state.steps = before + steps
        state.seconds = state.seconds + seconds
        measured = None
        if state.steps * validations // total > before * validations // total:
            measured = validation.measure(trainer.network)
            state.add_point(measured)
        yield _Update(steps, figures | {"steps_a_second": steps / seconds}, measured)


def _record(
    updates: Iterable[_Update], trainer: Trainer, validation: Validation, folder: RunFolder, state: Progress, bar: Bar
) -> None:
    saved_at = time.monotonic()
    if state.curve:  # a run may have stopped between its checkpoint and its curve
        folder.save_curve(state, validation)
    with SummaryWriter(str(folder.path / run_files.TENSORBOARD), purge_step=bar.done + 1, flush_secs=10) as log:
        for steps, figures, measured in updates:
            for name, figure in figures.items():
                log.add_scalar(f"train/{name}", figure, state.steps)
            bar.advance(steps)
            if measured is not None:
                levels = {"learned": measured.value, validation.baseline: validation.of_the_baseline.value}
                for name, value in (levels | measured.metrics).items():
                    log.add_scalar(f"validation/{name}", value, state.steps)
                bar.say(f"{state.steps:>10,} steps: {validation.describe(measured)}")
            if measured is not None or time.monotonic() - saved_at > CHECKPOINT_EVERY_S:
                folder.save(trainer, state)
                saved_at = time.monotonic()
            if measured is not None:
                folder.save_curve(state, validation)
