"""A run on disk. Each file is replaced whole, and the checkpoint alone is enough to resume."""

import dataclasses
import json
import shutil
from pathlib import Path

import safetensors

import mmwave_gym
from mmwave_gym.basics.kinds import Document
from mmwave_gym.basics.validation import brief, known_keys, number, overridden, whole
from mmwave_gym.files.text import naming, parse_json
from mmwave_gym.files.writing import json_text, replace_file, require_writable, write_whole

from ..learning import torch_weights
from ..learning.migration import lacking_in_format_1
from ..learning.run_files import (
    CHECKPOINT,
    CURVE,
    CURVE_FORMAT,
    CURVE_PLOT,
    DESCRIPTION,
    RUN_FORMAT,
    TENSORBOARD,
    WEIGHTS,
)
from .trainer import Trainer
from .validation_cells import Measured, Validation

_DRAFT = ".new"
_POINT_KEYS = ("steps", "seconds", "value")
_ANY = (-1e300, 1e300)


@dataclasses.dataclass
class Progress:
    steps: int = 0
    seconds: float = 0.0
    curve: list[Document] = dataclasses.field(default_factory=list)  # steps, seconds, value, and any metrics
    trainer: dict[str, float] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        whole("steps", self.steps, 0)
        number("seconds", self.seconds, 0, _ANY[1])
        if not isinstance(self.curve, list) or not isinstance(self.trainer, dict):
            raise ValueError(f"the progress is misshapen: {brief(self)}")
        for point in self.curve:
            known_keys("key of the curve", point, (*_POINT_KEYS, "metrics"))
            for key in _POINT_KEYS:
                number(f"the curve's {key}", point.get(key), *_ANY)
            if not isinstance(metrics := point.get("metrics", {}), dict):
                raise ValueError(f"the curve's metrics are misshapen: {brief(metrics)}")
            for name, value in metrics.items():
                number(f"the curve's {name}", value, *_ANY)
        for name, value in self.trainer.items():
            number(name, value, *_ANY)

    def add_point(self, measured: Measured) -> None:
        point: Document = {"steps": self.steps, "seconds": round(self.seconds, 1), "value": measured.value}
        self.curve.append(point | {"metrics": measured.metrics} if measured.metrics else point)


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        require_writable(path / DESCRIPTION)

    def require_vacant(self, overwrite: bool) -> None:
        if (self.path / DESCRIPTION).exists():
            if not overwrite:
                raise ValueError(f"{self.path} holds a run: use --resume, --overwrite or another --out")
        elif self.path.exists() and any(not entry.name.startswith(".") for entry in self.path.iterdir()):
            raise ValueError(f"{self.path} is not empty, and holds no run: use another --out")

    def replace(self, description: Document, trainer: Trainer, progress: Progress) -> None:
        """Write a whole run beside any that is there, and only then put it in that one's place."""
        draft = RunFolder(self.path / _DRAFT)
        try:
            draft.write(description, trainer, progress)
            for name in (DESCRIPTION, CHECKPOINT, WEIGHTS):
                replace_file(draft.path / name, self.path / name)
        finally:
            shutil.rmtree(draft.path, ignore_errors=True)
        for name in (CURVE, CURVE_PLOT):
            (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(self.path / TENSORBOARD, ignore_errors=True)

    def write(self, description: Document, trainer: Trainer, progress: Progress) -> None:
        self.save(trainer, progress)
        document = {"format": RUN_FORMAT, "version": mmwave_gym.__version__, **description}
        write_whole(self.path / DESCRIPTION, json_text(document))

    def save(self, trainer: Trainer, progress: Progress) -> None:
        weights = torch_weights.weights_of(trainer.network)
        if not torch_weights.are_finite(weights):
            raise ValueError(f"training diverged by step {progress.steps:,}; lower learning_rate")
        progress.trainer = trainer.extra_state()
        parts = {"network": weights, "optimizer": trainer.optimizer.tensors()}
        tensors = {f"{part}/{name}": tensor for part, group in parts.items() for name, tensor in group.items()}
        torch_weights.write_tensors(self.path / CHECKPOINT, tensors, progress=json.dumps(dataclasses.asdict(progress)))
        torch_weights.write_tensors(self.path / WEIGHTS, weights)

    def save_curve(self, progress: Progress, validation: Validation) -> None:
        name = validation.baseline
        level, levels = validation.of_the_baseline
        document = {"format": CURVE_FORMAT, "metric": validation.metric, "baseline": name, name: level}
        if levels:
            document["metrics_of_the_baseline"] = levels
        write_whole(self.path / CURVE, json_text(document | {"points": progress.curve}))
        _plot_curve(self.path / CURVE_PLOT, progress.curve, validation)

    def restore(self, trainer: Trainer) -> Progress:
        if not (self.path / CHECKPOINT).exists() and not (self.path / WEIGHTS).exists():
            return Progress()  # stopped before its first checkpoint
        tensors = torch_weights.read_tensors(self.path / CHECKPOINT)
        weights, optimizer = (
            {name.removeprefix(part): tensor for name, tensor in tensors.items() if name.startswith(part)}
            for part in ("network/", "optimizer/")
        )
        with naming(self.path / CHECKPOINT), safetensors.safe_open(self.path / CHECKPOINT, "pt") as file:
            progress = overridden(Progress(), parse_json((file.metadata() or {}).get("progress", "")))
            torch_weights.set_weights(trainer.network, weights)
            parameters = dict(trainer.network.named_parameters())
            trainer.optimizer.restore(
                optimizer, [parameters[name] for name in lacking_in_format_1(parameters, weights)]
            )
            if missing := trainer.extra_state().keys() - progress.trainer.keys():
                raise ValueError(f"the trainer's {min(missing)} is missing")
            trainer.restore(progress.trainer)
        return progress


def _plot_curve(path: Path, points: list[Document], validation: Validation) -> None:
    """Each of the user's metrics has a panel of its own."""
    from ..display.charts import Curve, plot_curves

    def curves(values: dict[int, float], level: float) -> list[Curve]:
        steps = list(values)
        return [Curve("learned", steps, list(values.values())), Curve(validation.baseline, steps, [level] * len(steps))]

    level, levels = validation.of_the_baseline
    panels = {validation.metric: curves({point["steps"]: point["value"] for point in points}, level)}
    for name in levels:
        values = {point["steps"]: point["metrics"][name] for point in points if name in point.get("metrics", {})}
        panels[name] = curves(values, levels[name])
    plot_curves(path, panels, "steps", "mean on validation cells")
