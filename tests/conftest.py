import os
import signal
import sys

os.environ.setdefault("OMP_NUM_THREADS", "1")  # test processes share the cores
os.environ["MPLBACKEND"] = "agg"

import gymnasium
import pytest
from hypothesis import HealthCheck, settings

from mmwave_agents.cli import main
from mmwave_agents.policies.registry import POLICIES
from mmwave_gym.tasks import TASKS

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """Under `nohup` or `&` the suite starts with SIGINT ignored, and so would every command that a test runs."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `mmwave-gym` in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def own_registrations():
    """Takes back the ids, tasks and policies that a test registers, and the example that registers some."""
    registries = (gymnasium.registry, TASKS, POLICIES)
    before = [dict(registry) for registry in registries]
    yield
    for registry, entries in zip(registries, before, strict=True):
        registry.clear()
        registry.update(entries)
    sys.modules.pop("relay_task", None)
