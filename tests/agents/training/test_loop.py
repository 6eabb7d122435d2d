import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from mmwave_agents import LinkScorer, evaluate, load_network, make_policy, train
from mmwave_agents.training.ppo import PPO
from support import DATA, ROOT, STORED, needs_data

TINY = {"timesteps": 300, "validations": 1, "validation_episodes": 2, "width": 12, "layers": 1}


@pytest.mark.parametrize("algo", ["maskable-ppo", "episodic-ppo"])
def test_a_short_run_beats_pcds_on_unseen_cells(algo, tmp_path):
    train(tmp_path, algo=algo, timesteps=80_000, validations=2)
    ours, baseline = evaluate([tmp_path, "pcds"], 100).summary()
    assert ours["mean"] < 0.8 * baseline["mean"]
    logged = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    curve = json.loads((tmp_path / "curve.json").read_text(encoding="utf-8"))
    assert [event.value for event in logged.Scalars("validation/learned")] == pytest.approx(
        [point["value"] for point in curve["points"]]
    )
    assert curve["pcds"] == pytest.approx(2.51, abs=0.12)


def test_a_short_run_under_traffic_has_a_lower_delay_than_pcds(tmp_path):
    train(tmp_path, env="traffic", timesteps=30_000, validations=1, validation_episodes=1)
    ours, baseline = evaluate([tmp_path, "pcds"], 8, env="traffic", horizon_slots=2000).summary()
    assert ours["mean"] < baseline["mean"]


def test_a_resumed_run_is_the_run_that_was_never_stopped(tmp_path, monkeypatch):
    settings = TINY | {"algo": "episodic-ppo", "mixture": True, "timesteps": 9000, "validations": 9}
    train(tmp_path / "whole", **settings)
    improve = PPO.improve

    def interrupted(self, steps_done, share_left):
        if steps_done:
            raise KeyboardInterrupt
        return improve(self, steps_done, share_left)

    with monkeypatch.context() as patch:
        patch.setattr(PPO, "improve", interrupted)
        with pytest.raises(KeyboardInterrupt):
            train(tmp_path / "parts", **settings)
    train(tmp_path / "parts", resume=True)
    assert (tmp_path / "parts/weights.safetensors").read_bytes() == (
        tmp_path / "whole/weights.safetensors"
    ).read_bytes()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_run_loads_and_resumes(stop, status, tmp_path, cli):
    flags = ["--out", "run", "--timesteps", "1000000", "--validations", "200", "--num-ues", "3", "--width", "8"]
    with subprocess.Popen([sys.executable, ROOT / "train.py", *flags], stderr=subprocess.PIPE, text=True) as process:
        reports = (line for line in process.stderr if "PCDS" in line)
        first, _ = next(reports), next(reports)
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
    assert load_network("run").width == 8
    assert cli("train", "--resume", "run", "--timesteps", 40_000)[0] == 0
    steps = [
        point["steps"] for point in json.loads((tmp_path / "run/curve.json").read_text(encoding="utf-8"))["points"]
    ]
    assert first.split()[0] == f"{steps[0]:,}"
    assert steps == sorted(set(steps))
    assert steps[-1] >= 40_000


def test_no_run_is_overwritten_unasked(tmp_path):
    train(tmp_path, **TINY)
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    before = (tmp_path / "weights.safetensors").read_bytes()
    for options, message in [
        ({}, "holds a run"),
        ({"resume": True, "seed": 4}, "has seed=0"),
        ({"resume": True, "num_ues": 4}, "num_ues"),
        ({"overwrite": True, "num_ues": 0}, "num_ues"),
        ({"overwrite": True, "device": "abacus"}, "device"),
    ]:
        with pytest.raises(ValueError, match=message):
            train(tmp_path, **options)
    assert (tmp_path / "weights.safetensors").read_bytes() == before
    train(tmp_path, overwrite=True, seed=1, **TINY)
    assert (tmp_path / "weights.safetensors").read_bytes() != before
    assert (tmp_path / "notes.txt").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize("algo", ["maskable-ppo", "episodic-ppo"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"radio": {"rate_model": "802.11ad", "path_loss": "indoor-los"}, "room": {"blockers": 9}, "routing": "pcds"},
        pytest.param({"scenario": DATA / "nist-qd" / "HotelLobby", "demand": (1, 50)}, marks=needs_data),
    ],
)
def test_training_takes_real_radios_and_rooms_and_resumes_with_them(algo, arguments, tmp_path):
    first = train(tmp_path, algo=algo, **TINY, **arguments).state_dict()
    later = train(tmp_path, resume=True, timesteps=1200).state_dict()
    assert not torch.equal(first["embed_node.weight"], later["embed_node.weight"])


def test_a_variant_loads_only_when_its_class_is_named(tmp_path):
    class Variant(LinkScorer):
        pass

    train(tmp_path, network=Variant, **TINY)
    with pytest.raises(ValueError, match="trained a 'Variant'"):
        make_policy(tmp_path)
    assert type(make_policy(tmp_path, network=Variant).network) is Variant


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("weights.safetensors", lambda data: data[:-9], "not a whole safetensors"),
        ("weights.safetensors", lambda data: b"cos\nsystem\n(S'true'\ntR.", "not a whole safetensors"),
        ("weights.safetensors", lambda data: data[:-4] + np.float32("nan").tobytes(), "NaN"),
        ("run.json", lambda data: data.replace(b'"format": ', b'"format": 9'), "upgrade"),
        ("run.json", lambda data: data.replace(b'"width": 12', b'"width": 13'), "do not fit"),
        ("run.json", lambda data: b"[]", "JSON object"),
    ],
)
def test_a_damaged_run_is_refused(name, damage, message, tmp_path):
    shutil.copytree(STORED / "run-1", tmp_path / "run")
    (tmp_path / "run" / name).write_bytes(damage((tmp_path / "run" / name).read_bytes()))
    with pytest.raises(ValueError, match=message):
        make_policy(tmp_path / "run")
