"""One task of a sweep: a policy at one point of the grid, with one seed."""

import contextlib
import dataclasses
import hashlib
import importlib.util
import json
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from mmwave_gym.files.writing import plain

from ..environments import make_env
from ..evaluation.comparison import evaluation_seeds
from ..evaluation.episodes import play_episodes
from ..extras import require_extra
from ..policies.names import import_object, is_import_path, parse_policy
from ..policies.registry import make_policy
from ..training.settings import ALGOS, Training

TRAINING_SETTINGS = tuple(
    field.name for field in dataclasses.fields(Training) if field.name not in ("algo", "env", "seed")
)


class Task(NamedTuple):
    env: str
    arguments: dict[str, Any]
    policy: str  # the name of an algorithm is trained first
    training: dict[str, Any]
    seed: int
    episodes: int
    folder: str  # that relative paths start from

    def key(self, digests: dict[Path, str]) -> str:
        """The same for the same work, and another once a file that it reads has changed.

        `digests` gathers those of the files, so that a sweep reads each once.
        """
        target = parse_policy(self.policy)[0]
        stamps = [_stamp(source, digests) for source in (self.arguments.get("scenario"), _file_behind(target))]
        work = [*plain(self._replace(folder="")), stamps]
        return hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()[:16]


def _file_behind(target: str) -> str | None:
    if os.path.isdir(target):
        return os.path.join(target, "weights.safetensors")
    if not is_import_path(target):
        return None
    import_object(target)
    module = importlib.util.find_spec(target.partition(":")[0].removesuffix(".py"))
    return module.origin if module else None


def _stamp(source: Any, digests: dict[Path, str]) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return []
    paths = sorted(Path(source).rglob("*.json")) if os.path.isdir(source) else [Path(source)]
    files = list(filter(Path.is_file, paths))
    for path in set(files) - digests.keys():
        with path.open("rb") as file:
            digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
    return [digests[path] for path in files]


class Product(NamedTuple):
    metrics: dict[str, list[float]]  # one value an episode
    run_files: dict[str, bytes]  # they travel with the result, since a cluster may share no disk


def run_task(task: Task) -> Product:
    with contextlib.chdir(task.folder if os.path.isdir(task.folder) else "."):
        env = make_env(task.env, **task.arguments)
        trains = parse_policy(task.policy)[0] in ALGOS
        actor, run_files = _train(task) if trains else (task.policy, {})
        metrics = play_episodes(env, make_policy(actor, env), evaluation_seeds(task.seed, task.episodes))
    del metrics["seconds"]  # it would differ from run to run
    return Product(metrics, run_files)


def _train(task: Task) -> tuple[Any, dict[str, bytes]]:
    require_extra("train", "training")
    from ..policies.learned import NetworkPolicy
    from ..training.loop import train

    algo, options = parse_policy(task.policy)
    with tempfile.TemporaryDirectory() as folder:
        network = train(folder, algo=algo, env=task.env, seed=task.seed, **(task.training | options), **task.arguments)
        files = filter(Path.is_file, Path(folder).rglob("*"))
        return NetworkPolicy(network, frozen=True), {str(path.relative_to(folder)): path.read_bytes() for path in files}
