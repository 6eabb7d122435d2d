"""Trains a network into a run folder, whichever the algorithm."""

import contextlib
import dataclasses
import hashlib
import itertools
import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
import torch
from torch import nn
from torch.utils.tensorboard import SummaryWriter

from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import PathLike, plain
from mmwave_gym.tasks import TASKS, Task, load_hook
from mmwave_gym.validation import brief, overridden

from ..display.terminal import Bar, progress_bar
from ..environments import DEFAULT_ENV, Env, NamedEnv, find_env
from ..imports import name_of, resolved
from ..learning import run_files, torch_weights
from ..learning.network import TORCH_NETWORKS, scores, torch_threads
from ..learning.observations import joined
from ..learning.stock import STOCK, shipped_for, stock_of
from ..learning.ways_to_play import note_training, own_way_of
from ..locks import locked
from ..policies.trained import require_suited, why_unsuited
from ..seeds import SeedStream
from ..with_inputs import WithInputs
from .episodic_ppo import EpisodicPPO
from .pairing_ppo import PairingPPO
from .run_folder import Progress, RunFolder
from .settings import Training, task_shortcuts
from .trainer import Trainer
from .validation_cells import Validation

CHECKPOINT_EVERY_S = 10.0
MAY_CHANGE_ON_RESUME = ("timesteps", "device", "threads", "validations")

Network = type[nn.Module] | nn.Module


def train(
    out: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    network: torch_weights.NetworkLike | None = None,
    wrapper: Any = None,
    progress: bool = False,
    **options: Any,
) -> Any:
    """Train a network into the run folder `out`, as `train.py` does, and give it back.

    Args:
        out: The run's folder.
        resume: Go on from its last checkpoint. A `network` or `wrapper` of your own must be given again.
        overwrite: Replace the run that is there.
        network: Any `torch.nn.Module` from a batch of observations, as arrays, to `(logits, values)`; or a class of
            one, or "module:Class". The default is the task's network.
        wrapper: `f(env) -> env`, which may change rewards, observations and masks; or "module:object".
        progress: Show a bar, and each comparison with the baseline.
        **options: The environment's arguments, and the settings that `train.py --help` lists, such as `env`,
            `timesteps`, `seed`, `algo`, `init` and `gamma`.
    """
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
                chosen = _require_class(stored, chosen, find_env(settings.env).task)
        else:
            folder.require_vacant(overwrite)
            settings, chosen = _settled(given, chosen, wrapper)
            arguments = _training_arguments(find_env(settings.env)) | options

        stored_arguments = arguments
        arguments = _link_by_link(arguments, find_env(settings.env), wrapper)
        validation = Validation(settings, arguments | {"wrapper": wrapper})
        if wrapper is None and getattr(validation.env.unwrapped, "has_nothing_to_send", False):
            raise ValueError("every UE of the audience is a holder, so there is nothing to learn; name fewer holders")
        fixed_cells = getattr(validation.env.unwrapped, "fixed_cells", [])
        description = {
            "network": torch_weights.class_of(chosen).__name__,
            "settings": settings,
            "arguments": stored_arguments,
            "task": find_env(settings.env).identity,
            "wrapper": wrapper and name_of(wrapper),
            "scenario_digest": _digest(fixed_cells, getattr(validation.env.unwrapped, "other_inputs", "")),
        }
        if stored.get("scenario_digest") not in (None, description["scenario_digest"]):
            raise ValueError(
                f"{folder.path}: its scenario has changed, or another of its files, so it cannot resume; use init"
            )
        if fixed_cells and "scenario" in arguments:  # what was read, whatever becomes of the file
            arguments = arguments | {"scenario": fixed_cells, "scenario_options": None}
            validation = Validation(settings, arguments | {"wrapper": wrapper})

        stack.enter_context(torch_threads(settings.threads))
        begun = resume and (folder.path / run_files.WEIGHTS).exists()
        module = _make_network(chosen, settings, validation.env, initialise=not begun)
        trainer = _make_trainer(module, settings, arguments | {"wrapper": wrapper})
        state = folder.restore(trainer) if resume else Progress()
        bar = stack.enter_context(progress_bar("training", settings.timesteps, progress, state.steps))

        # Most mistakes show in the first update or in the baseline's play, so the folder is not touched before those.
        updates = _updates(trainer, validation, state)
        first = list(itertools.islice(updates, 1))
        validation.play_baseline()
        if not is_locked:
            stack.enter_context(locked(folder.path))
            folder.require_vacant(overwrite)
        (folder.write if resume else folder.replace)(description, trainer, state)
        _record(itertools.chain(first, updates), trainer, validation, folder, state, bar)
    return trainer.network


def _settled(given: dict[str, Any], network: Network | None, wrapper: Any) -> tuple[Training, Network]:
    """The settings of a new run, with those filled in that depend on its network."""
    settings = Training(**given)
    sizes: Mapping[str, Any] = {}
    if settings.init is not None:
        first = run_files.read_description(_init_folder(settings))
        with naming(f"init {settings.init}"):
            network = _require_class(first, network, find_env(settings.env).task)
            sizes = first["settings"]
            for name in ("width", "layers"):
                if given.get(name) not in (None, sizes.get(name)):
                    raise ValueError(f"it has {name}={sizes.get(name)}; leave {name} out")
    task = find_env(settings.env).task
    network = _network_of(task) if network is None else network
    for name, stock in TORCH_NETWORKS.items():
        if isinstance(network, stock):
            sizes = {"width": network.width, "layers": len(network.layers)}  # type: ignore[arg-type]
        elif issubclass(torch_weights.class_of(network), stock) and not sizes:
            sizes = {"width": STOCK[name].width, "layers": STOCK[name].layers}
    filled: dict[str, Any] = {name: sizes.get(name) for name in ("width", "layers") if given.get(name) is None}
    all_stock = own_way_of(torch_weights.class_of(network)) and task_shortcuts(settings, wrapper).draw_batch
    if given.get("algo") is None and not all_stock:
        filled["algo"] = task.learning.own_algo
    return Training(**given | filled), network


def _network_of(task: Task) -> Network:
    if task.network is None:
        raise ValueError(f"the task {task.name} has no network; give one as network= or --network module:Class")
    stock = stock_of(task)
    return TORCH_NETWORKS[stock.name] if stock else torch_weights.checked_network(load_hook(task.network))


def _require_class(description: Mapping[str, Any], network: Network | None, task: Task) -> Network:
    """The network that a run trained: the given one, a stock one, or the task's own."""
    task_has_its_own = task.network is not None and stock_of(task) is None
    if network is None and description["network"] not in STOCK and task_has_its_own:
        network = _network_of(task)
    return torch_weights.require_class(description, network)


def _training_arguments(named: NamedEnv) -> dict[str, Any]:
    """The task's, where the id takes them and does not set them itself."""
    free = named.flags.keys() - named.spec.kwargs.keys()
    return {name: value for name, value in named.task.learning.arguments.items() if name in free}


def _link_by_link(arguments: dict[str, Any], named: NamedEnv, wrapper: Any) -> dict[str, Any]:
    """A trainer needs the mask of every step. The episodes are the same either way, and so is the run's play."""
    if (named.spec.kwargs | arguments).get("actions") != "scores":
        return arguments
    if wrapper not in (None, WithInputs):
        raise ValueError(
            'training steps link by link, so a wrapper would not see the steps of actions="scores"; leave actions out. '
            "The run will play either way"
        )
    return arguments | {"actions": "links"}


def _init_folder(settings: Training) -> Path:
    assert settings.init is not None
    if settings.init != "pretrained" and not os.path.isdir(settings.init):
        raise ValueError(f"init must be pretrained or a run folder, got {brief(settings.init)}")
    return shipped_for(find_env(settings.env).task) if settings.init == "pretrained" else Path(settings.init)


def _as_before(
    stored: Mapping[str, Any], given: dict[str, Any], arguments: dict[str, Any], wrapper: Any
) -> tuple[Training, dict[str, Any]]:
    if (name := wrapper and name_of(wrapper)) != stored.get("wrapper"):
        raise ValueError(
            f"this run has the wrapper {brief(stored.get('wrapper'))}, not {brief(name)}; give the same again"
        )
    _require_known_env(stored["settings"].get("env", DEFAULT_ENV), given)
    settings = overridden(Training(), {"algo": None, "gamma": None} | stored["settings"])
    before = plain(settings) | stored["arguments"]
    for name, value in (given | arguments).items():
        same = plain(find_env(value).label if name == "env" else value) == before.get(name)
        if name not in MAY_CHANGE_ON_RESUME and not same:
            raise ValueError(f"this run has {name}={brief(before.get(name))}, and cannot resume with {brief(value)}")
    return overridden(settings, given), stored["arguments"] | arguments


def _require_known_env(label: Any, given: Mapping[str, Any]) -> None:
    """A run's file never chooses a module to import, so the caller names that of a task of their own."""
    if "env" in given:
        find_env(given["env"])
    if not isinstance(label, str) or (label not in TASKS and label not in gymnasium.registry):
        raise ValueError(f"this run's env is {brief(label)}, which is not registered; give it again as env=module:name")


def _digest(cells: list[Any], other_inputs: str) -> str | None:
    """Of what a scenario's cells hold, to digits that no other processor would round otherwise."""
    digest = hashlib.sha256(other_inputs.encode())
    for cell in cells:
        tables = [cell.rates, cell.snr_db, cell.directions, *([] if cell.positions is None else [cell.positions])]
        digest.update(repr((cell.names, cell.demand)).encode())
        digest.update(b"".join((table.round(5) + 0.0).tobytes() for table in tables))
    return digest.hexdigest() if cells or other_inputs else None


def _device(name: str) -> torch.device:
    try:
        return torch.empty(
            0, device=("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
        ).device
    except (RuntimeError, AssertionError, ImportError):
        raise ValueError(f"device {brief(name)} is not available; use auto or cpu") from None


def _make_network(network: Network, settings: Training, env: Env, initialise: bool) -> nn.Module:
    torch.manual_seed(settings.seed)
    fresh = torch_weights.build(network, plain(settings)).to(_device(settings.device)).train()
    note_training(fresh, settings.algo)
    if any(map(nn.parameter.is_lazy, fresh.parameters())):  # such a layer learns its size from its first input
        obs, _ = env.reset(seed=SeedStream.TRAINING.seed(settings.seed))
        with torch.no_grad():
            scores(fresh.eval(), joined([obs], np.stack), gymnasium.spaces.flatdim(env.action_space))
        fresh.train()
    if initialise and settings.init is not None:
        require_suited(fresh, f"init {settings.init}", env)
        with naming(f"init {settings.init}"):
            torch_weights.set_weights(fresh, torch_weights.read_tensors(_init_folder(settings) / run_files.WEIGHTS))
    elif initialise and (reason := why_unsuited(fresh, type(fresh).__name__, env)):
        warnings.warn(f"{reason}. Its run will be refused there as a policy", stacklevel=3)
    return fresh


def _make_trainer(network: nn.Module, settings: Training, arguments: Mapping[str, Any]) -> Trainer:
    if settings.algo != "maskable-ppo":
        return (PairingPPO if settings.algo == "pairing-ppo" else EpisodicPPO)(network, settings, arguments)
    from .maskable_ppo import MaskablePPOTrainer

    return MaskablePPOTrainer(network, settings, arguments)


class _Update(NamedTuple):
    steps: int
    figures: dict[str, float]  # to log
    value: float | None  # on the validation cells, if that was due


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
        value = None
        if state.steps * validations // total > before * validations // total:
            value = validation.measure(trainer.network)
            state.curve.append({"steps": state.steps, "seconds": round(state.seconds, 1), "value": value})
        yield _Update(steps, figures | {"steps_a_second": steps / seconds}, value)


def _record(
    updates: Iterable[_Update], trainer: Trainer, validation: Validation, folder: RunFolder, state: Progress, bar: Bar
) -> None:
    saved_at = time.monotonic()
    if state.curve:  # a run may have stopped between its checkpoint and its curve
        folder.save_curve(state, validation)
    with SummaryWriter(str(folder.path / run_files.TENSORBOARD), purge_step=bar.done + 1, flush_secs=10) as log:
        for steps, figures, value in updates:
            for name, figure in figures.items():
                log.add_scalar(f"train/{name}", figure, state.steps)
            bar.advance(steps)
            if value is not None:
                log.add_scalar("validation/learned", value, state.steps)
                log.add_scalar(f"validation/{validation.baseline}", validation.baseline_value, state.steps)
                bar.say(f"{state.steps:>10,} steps: {validation.describe(value)}")
            if value is not None or time.monotonic() - saved_at > CHECKPOINT_EVERY_S:
                folder.save(trainer, state)
                saved_at = time.monotonic()
            if value is not None:
                folder.save_curve(state, validation)
