"""Trains a network into a run folder, whichever the algorithm."""

import dataclasses
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from torch.utils.tensorboard import SummaryWriter

from mmwave_gym.files.text import naming
from mmwave_gym.files.writing import PathLike, plain
from mmwave_gym.validation import brief, overridden

from ..learning import storage
from ..learning.network import LinkScorer, torch_threads
from ..terminal import progress_bar
from .episodic_ppo import EpisodicPPO
from .progress_check import Validation
from .run_folder import CURVE_PLOT, TENSORBOARD, Progress, RunFolder
from .settings import Training
from .trainer import Trainer

CHECKPOINT_EVERY_S = 10.0
TRAFFIC_HORIZON_SLOTS = 2000  # unless given: short runs show the network many cells
MAY_CHANGE_ON_RESUME = ("timesteps", "device", "threads", "validations")


def train(
    out: PathLike,
    *,
    resume: bool = False,
    overwrite: bool = False,
    network: type[LinkScorer] = LinkScorer,
    progress: bool = False,
    **options: Any,
) -> LinkScorer:
    """What `train.py` does. The options are the fields of `Training` and the environment's arguments."""
    names = [field.name for field in dataclasses.fields(Training)]
    given = {name: options.pop(name) for name in names if name in options}
    folder = RunFolder(Path(out))
    if options.get("render_mode") is not None:
        raise ValueError("training draws nothing; give render_mode to an evaluation")
    if resume and overwrite:
        raise ValueError("give resume or overwrite, not both")
    if resume:
        settings, arguments = _as_before(folder, given, options, network)
    else:
        folder.require_vacant(overwrite)
        settings = Training(**given)
        arguments = {"horizon_slots": TRAFFIC_HORIZON_SLOTS} | options if settings.env == "traffic" else options

    validation = Validation(settings, arguments)
    with torch_threads(settings.threads):
        trainer = _make_trainer(network, settings, arguments)
        if resume:
            state = folder.restore(trainer)
        else:
            state = Progress()
            folder.clear()
        folder.describe(settings, arguments, network)
        folder.save(trainer, state)
        _run(trainer, settings, validation, folder, state, progress)
    return trainer.network


def _as_before(
    folder: RunFolder, given: dict[str, Any], arguments: dict[str, Any], network: type[LinkScorer]
) -> tuple[Training, dict[str, Any]]:
    stored = storage.read_description(folder.path)
    with naming(folder.path):
        storage.require_class(stored, network)
        before = stored["settings"] | stored["arguments"]
        for name, value in (given | arguments).items():
            if name not in MAY_CHANGE_ON_RESUME and plain(value) != before.get(name):
                raise ValueError(
                    f"this run has {name}={brief(before.get(name))}, and cannot resume with {brief(value)}"
                )
        return overridden(Training(), stored["settings"] | given), stored["arguments"] | arguments


def _device(name: str) -> torch.device:
    try:
        return torch.empty(
            0, device=("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name
        ).device
    except (RuntimeError, AssertionError, ImportError):
        raise ValueError(f"device {brief(name)} is not available; use auto or cpu") from None


def _make_trainer(network: type[LinkScorer], settings: Training, arguments: Mapping[str, Any]) -> Trainer:
    torch.manual_seed(settings.seed)
    fresh = network(settings.width, settings.layers).to(_device(settings.device))
    if settings.algo == "episodic-ppo":
        return EpisodicPPO(fresh, settings, arguments)
    from .maskable_ppo import MaskablePPOTrainer

    return MaskablePPOTrainer(fresh, settings, arguments)


def _run(
    trainer: Trainer, settings: Training, validation: Validation, folder: RunFolder, state: Progress, show: bool
) -> None:
    total, saved_at = settings.timesteps, time.monotonic()
    log = SummaryWriter(str(folder.path / TENSORBOARD), purge_step=state.steps + 1, flush_secs=10)
    with log, progress_bar("training", total, show, state.steps) as bar:
        while state.steps < total:
            started, before = time.monotonic(), state.steps
            steps, figures = trainer.improve(before, 1 - before / total)
            seconds = time.monotonic() - started
            state.steps, state.seconds = before + steps, state.seconds + seconds
            for name, value in (figures | {"steps_a_second": steps / seconds}).items():
                log.add_scalar(f"train/{name}", value, state.steps)
            bar.advance(steps)

            due = state.steps * settings.validations // total > before * settings.validations // total
            if due:
                value = validation.measure(trainer.network)
                state.curve.append({"steps": state.steps, "seconds": round(state.seconds, 1), "value": value})
                log.add_scalar("validation/learned", value, state.steps)
                log.add_scalar("validation/pcds", validation.pcds, state.steps)
                change = f" ({value / validation.pcds - 1:+.1%})" if validation.pcds else ""
                bar.say(
                    f"{state.steps:>10,} steps: {value:.3f} {validation.metric}; PCDS {validation.pcds:.3f}{change}"
                )
            if due or time.monotonic() - saved_at > CHECKPOINT_EVERY_S:
                folder.save(trainer, state)
                saved_at = time.monotonic()
            if due:
                folder.save_curve(state, validation.metric, validation.pcds)
                _plot(folder, state, validation)


def _plot(folder: RunFolder, state: Progress, validation: Validation) -> None:
    from ..charts import Curve, plot_curves

    steps, values = ([point[key] for point in state.curve] for key in ("steps", "value"))
    curves = [Curve("learned", steps, values), Curve("pcds", steps, [validation.pcds] * len(steps))]
    plot_curves(folder.path / CURVE_PLOT, {"On validation cells": curves}, "steps", validation.metric)
