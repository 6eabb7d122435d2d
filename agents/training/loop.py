"""Trains a network into a run folder, whichever the algorithm."""

import contextlib
import dataclasses
import hashlib
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from torch import nn
from torch.utils.tensorboard import SummaryWriter

from mmwave_gym.catalog import kind_of
from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import PathLike, plain
from mmwave_gym.validation import brief, overridden

from ..claims import claimed
from ..environments import core_of
from ..imports import name_of, resolved
from ..learning import DEFAULT_SIZES, storage, weights
from ..learning.network import STOCK, DeliveryScorer, torch_threads
from ..terminal import progress_bar
from .episodic_ppo import EpisodicPPO
from .pairing_ppo import PairingPPO
from .progress_check import Validation
from .run_folder import Progress, RunFolder
from .settings import Training
from .trainer import Trainer

CHECKPOINT_EVERY_S = 10.0
MAY_CHANGE_ON_RESUME = ("timesteps", "device", "threads", "validations")

Network = type[nn.Module] | nn.Module


def train(
    out: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    network: storage.NetworkLike | None = None,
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
            one, or "module:Class". The default is the environment's stock network.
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
    chosen = None if network is None else storage.checked_network(network)

    with contextlib.ExitStack() as stack:
        stored: dict[str, Any] = {}
        if is_claimed := (folder.path / weights.DESCRIPTION).exists():
            stack.enter_context(claimed(folder.path))
        if resume:
            stored = weights.read_description(folder.path)
            with naming(folder.path):
                chosen = storage.require_class(stored, chosen)
                settings, arguments = _as_before(stored, given, options, wrapper)
        else:
            folder.require_vacant(overwrite)
            settings, chosen = _settled(given, chosen, wrapper)
            arguments = dict(kind_of(settings.env).training_arguments) | options

        validation = Validation(settings, arguments | {"wrapper": wrapper})
        source = core_of(validation.env).source
        description = {"network": storage.class_of(chosen).__name__, "settings": settings, "arguments": arguments}
        description |= {"wrapper": wrapper and name_of(wrapper), "scenario_digest": _digest(source.fixed_cells)}
        if stored.get("scenario_digest") not in (None, description["scenario_digest"]):
            raise ValueError(f"{folder.path}: its scenario has changed since it began, so it cannot resume; use init")
        if source.fixed_cells:  # what was read, whatever becomes of the file
            arguments = arguments | {"scenario": source.fixed_cells, "scenario_options": None}
            validation = Validation(settings, arguments | {"wrapper": wrapper})

        stack.enter_context(torch_threads(settings.threads))
        begun = resume and (folder.path / weights.WEIGHTS).exists()
        trainer = _make_trainer(chosen, settings, arguments | {"wrapper": wrapper}, initialise=not begun)
        if not is_claimed:  # only now, so that a mistake leaves nothing behind
            stack.enter_context(claimed(folder.path))
            folder.require_vacant(overwrite)
        state = folder.restore(trainer) if resume else Progress()
        if not resume:
            folder.clear()
        folder.describe(description)
        folder.save(trainer, state)
        _run(trainer, validation, folder, state, progress)
    return trainer.network


def _settled(given: dict[str, Any], network: Network | None, wrapper: Any) -> tuple[Training, Network]:
    """The settings of a new run, with those filled in that depend on its network."""
    settings = Training(**given)
    sizes: Mapping[str, Any] = {}
    if settings.init is not None:
        first = weights.read_description(_init_folder(settings))
        with naming(f"init {settings.init}"):
            network = storage.require_class(first, network)
            sizes = first["settings"]
            for name in ("width", "layers"):
                if given.get(name) not in (None, sizes.get(name)):
                    raise ValueError(f"it has {name}={sizes.get(name)}; leave {name} out")
    network = STOCK[kind_of(settings.env).network] if network is None else network
    for name, stock in STOCK.items():
        if isinstance(network, stock):
            sizes = {"width": network.width, "layers": len(network.layers)}  # type: ignore[arg-type]
        elif issubclass(storage.class_of(network), stock) and not sizes:
            sizes = dict(zip(("width", "layers"), DEFAULT_SIZES[name], strict=True))
    filled: dict[str, Any] = {name: sizes.get(name) for name in ("width", "layers") if given.get(name) is None}
    by_pairing = wrapper is None and storage.class_of(network).forward is DeliveryScorer.forward
    if given.get("algo") is None and not by_pairing:
        filled["algo"] = "maskable-ppo"
    return Training(**given | filled), network


def _init_folder(settings: Training) -> Path:
    assert settings.init is not None
    if settings.init != "pretrained" and not os.path.isdir(settings.init):
        raise ValueError(f"init must be pretrained or a run folder, got {brief(settings.init)}")
    return weights.shipped_for(settings.env) if settings.init == "pretrained" else Path(settings.init)


def _as_before(
    stored: Mapping[str, Any], given: dict[str, Any], arguments: dict[str, Any], wrapper: Any
) -> tuple[Training, dict[str, Any]]:
    if (name := wrapper and name_of(wrapper)) != stored.get("wrapper"):
        raise ValueError(
            f"this run has the wrapper {brief(stored.get('wrapper'))}, not {brief(name)}; give the same again"
        )
    settings = overridden(Training(), {"algo": None, "gamma": None} | stored["settings"])
    before = plain(settings) | stored["arguments"]
    for name, value in (given | arguments).items():
        same = plain(kind_of(value).name if name == "env" else value) == before.get(name)
        if name not in MAY_CHANGE_ON_RESUME and not same:
            raise ValueError(f"this run has {name}={brief(before.get(name))}, and cannot resume with {brief(value)}")
    return overridden(settings, given), stored["arguments"] | arguments


def _digest(cells: list[Any]) -> str | None:
    """Of what a scenario's cells hold, to digits that no other processor would round otherwise."""
    digest = hashlib.sha256()
    for cell in cells:
        tables = [cell.rates, cell.snr_db, cell.directions, *([] if cell.positions is None else [cell.positions])]
        digest.update(repr((cell.names, cell.demand)).encode())
        digest.update(b"".join((table.round(5) + 0.0).tobytes() for table in tables))
    return digest.hexdigest() if cells else None


def _device(name: str) -> torch.device:
    try:
        return torch.empty(
            0, device=("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
        ).device
    except (RuntimeError, AssertionError, ImportError):
        raise ValueError(f"device {brief(name)} is not available; use auto or cpu") from None


def _make_trainer(network: Network, settings: Training, arguments: Mapping[str, Any], initialise: bool) -> Trainer:
    torch.manual_seed(settings.seed)
    fresh = storage.build(network, plain(settings)).to(_device(settings.device)).train()
    if initialise and settings.init is not None:
        with naming(f"init {settings.init}"):
            storage.set_weights(fresh, storage.read_tensors(_init_folder(settings) / weights.WEIGHTS))
    if settings.algo != "maskable-ppo":
        return (PairingPPO if settings.algo == "pairing-ppo" else EpisodicPPO)(fresh, settings, arguments)
    from .maskable_ppo import MaskablePPOTrainer

    return MaskablePPOTrainer(fresh, settings, arguments)


def _run(trainer: Trainer, validation: Validation, folder: RunFolder, state: Progress, show: bool) -> None:
    settings = trainer.settings
    saved_at = time.monotonic()
    total = settings.timesteps
    baseline = validation.baseline
    if state.curve:  # a run may have stopped between its checkpoint and its curve
        folder.save_curve(state, validation)
    log = SummaryWriter(str(folder.path / weights.TENSORBOARD), purge_step=state.steps + 1, flush_secs=10)
    with log, progress_bar("training", total, show, state.steps) as bar:
        while state.steps < total:
            started = time.monotonic()
            before = state.steps
            steps, figures = trainer.improve(before, 1 - before / total)
            seconds = time.monotonic() - started
            state.steps = before + steps
            state.seconds = state.seconds + seconds
            for name, value in (figures | {"steps_a_second": steps / seconds}).items():
                log.add_scalar(f"train/{name}", value, state.steps)
            bar.advance(steps)

            due = state.steps * settings.validations // total > before * settings.validations // total
            if due:
                value = validation.measure(trainer.network)
                level = validation.baseline_value
                state.curve.append({"steps": state.steps, "seconds": round(state.seconds, 1), "value": value})
                log.add_scalar("validation/learned", value, state.steps)
                log.add_scalar(f"validation/{baseline}", level, state.steps)
                change = f" ({(value - level) / abs(level):+.1%})" if level else ""
                name = baseline.replace("pcds", "PCDS")
                bar.say(f"{state.steps:>10,} steps: {value:.3f} {validation.metric}; {name} {level:.3f}{change}")
            if due or time.monotonic() - saved_at > CHECKPOINT_EVERY_S:
                folder.save(trainer, state)
                saved_at = time.monotonic()
            if due:
                folder.save_curve(state, validation)
