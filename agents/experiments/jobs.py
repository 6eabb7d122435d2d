"""One job of a sweep: a policy at one point of the grid, with one seed. A sweep's files and messages say "task"."""

import contextlib
import dataclasses
import hashlib
import json
import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mmwave_gym.basics.extras import require_extra
from mmwave_gym.files import inputs
from mmwave_gym.files.writing import plain
from mmwave_gym.tasks import ALGOS

from ..environments import find_env
from ..evaluation.comparison import evaluation_seeds
from ..evaluation.entrants import named_metrics
from ..evaluation.episodes import play_episodes
from ..evaluation.fair_returns import make_judged_env
from ..evaluation.idle_episodes import require_traffic
from ..evaluation.judge import judge_for
from ..imports import file_of, import_object, is_import_path
from ..learning.run_files import WEIGHTS
from ..learning.stock import shipped_for
from ..policies.names import parse_policy
from ..policy_making import arguments_for, make_policy
from ..training.settings import Training

# Version 0.1.0 left these weights out of a task's key, and its finished tasks still count.
FIRST_SHIPPED_WEIGHTS = "f1da0d286161975f4e7a8ebf364cc2b2f0c13325d376276d188a6d79f348713a"
TRACE_FILES = ("*.json", "Tx*Rx*.txt", "NodesPosition.csv")
TRAINING_SETTINGS = tuple(
    field.name for field in dataclasses.fields(Training) if field.name not in ("algo", "env", "seed")
)


class Job(NamedTuple):
    env: str  # its address
    arguments: dict[str, Any]
    policy: str  # the name of an algorithm is trained first
    training: dict[str, Any]
    seed: int
    episodes: int
    folder: str  # that relative paths start from
    own_metrics: Mapping[str, str] = {}  # by name, as "module:function"

    def key(self, digests: dict[Path, str], further_stamps: Sequence[str] = ()) -> str:
        """The same for the same work, and another once a file that it reads has changed.

        `digests` gathers those of the files, so that a sweep reads each once. `further_stamps` are of what its
        arguments do not show, such as a trace that a file of flows names.
        """
        target, options = parse_policy(self.policy)
        further = [self.arguments.get("wrapper"), options.get("network"), (self.training | options).get("init")]
        further.append(self.env if ":" in self.env else None)
        sources = [self._file_behind(name) for name in (target, *filter(None, further))]
        stamps = [_stamp(source, digests) for source in (self.arguments.get("scenario"), *sources)]
        files = [value for name, value in sorted(self.arguments.items()) if name != "scenario" and is_file(value)]
        stamps += [_stamp(file, digests) for file in files]
        stamps = [[] if target == "pretrained" and stamp == [FIRST_SHIPPED_WEIGHTS] else stamp for stamp in stamps]
        *described, own_metrics = plain(self._replace(folder=""))
        work = [*described, stamps, *further_stamps]
        work += [[name, code, _stamp(self._file_behind(code), digests)] for name, code in own_metrics.items()]
        if revision := find_env(self.env).task.revision:
            work.append(revision)
        return hashlib.sha256(json.dumps(work, sort_keys=True).encode()).hexdigest()[:16]

    def _file_behind(self, target: Any) -> Path | None:
        target = os.fspath(target)
        if target == "pretrained" or os.path.isdir(target):
            return Path(shipped_for(find_env(self.env).task) if target == "pretrained" else target, WEIGHTS)
        if target == self.env:  # "module:name"
            return file_of(target)
        if not is_import_path(target):
            return None
        import_object(target)
        return file_of(target)


def is_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and os.path.isfile(os.path.expanduser(value))


def _stamp(source: object, digests: dict[Path, str]) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return []
    path = Path(os.path.expanduser(source))
    trace = path.absolute().parents[2] if path.parent.name == "QdFiles" and len(path.absolute().parents) > 2 else None
    beside = [path.with_name("NodePositions.json")] if path.name == "qdOutput.json" else []
    folder = path if path.is_dir() else trace
    if folder is not None and folder.absolute().name in ("QdFiles", "Ns3"):  # the positions lie further up
        folder = folder.absolute().parents[folder.absolute().name == "QdFiles"]
    paths = (
        [path, *beside] if folder is None else sorted(file for pattern in TRACE_FILES for file in folder.rglob(pattern))
    )
    files = [file.resolve() for file in paths if file.is_file()]
    for file in set(files) - digests.keys():
        with file.open("rb") as opened:
            digests[file] = hashlib.file_digest(opened, "sha256").hexdigest()
    return [digests[file] for file in files]


class Product(NamedTuple):
    metrics: dict[str, list[float]]  # one value an episode
    run_files: dict[str, bytes]  # they travel with the result, since a cluster may share no disk
    digests: dict[Path, str]  # of the files as this task read them


def run_job(job: Job) -> Product:
    home = contextlib.chdir(job.folder if os.path.isdir(job.folder) else ".")
    with home, inputs.watching() as watch, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the sweep itself has told its doubts about the scenario
        task = find_env(job.env).task
        env = make_judged_env(job.env, **{**job.arguments, **arguments_for(job.policy, task)})
        trains = parse_policy(job.policy)[0] in ALGOS
        actor, run_files = _train(job) if trains else (job.policy, {})
        judge = judge_for(env, task, named_metrics(job.own_metrics, taken=()))
        metrics = play_episodes(env, make_policy(actor, env), evaluation_seeds(job.seed, job.episodes), judge)
    require_traffic([metrics], task.traffic)
    del metrics["seconds"]  # it would differ from run to run
    metrics.pop("air_seconds", None)  # it is shown only for comparison with the seconds
    return Product(metrics, run_files, watch.digests)


def _train(job: Job) -> tuple[Any, dict[str, bytes]]:
    require_extra("train", "training")
    from ..training.loop import train

    algo, options = parse_policy(job.policy)
    with tempfile.TemporaryDirectory() as folder:
        network = train(folder, algo=algo, env=job.env, seed=job.seed, **(job.training | options), **job.arguments)
        files = (path for path in Path(folder).rglob("[!.]*") if path.is_file())
        return network, {str(path.relative_to(folder)): path.read_bytes() for path in files}
