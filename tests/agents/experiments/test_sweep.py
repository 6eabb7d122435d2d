import csv
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from mmwave_agents import evaluate, load_network, sweep
from mmwave_agents.experiments.jobs import Job
from mmwave_agents.learning.stock import STOCK
from support import STORED, python


def read(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_reproduce_writes_every_figure_with_the_papers_order(cli):
    status, out, _ = cli("reproduce", "--cells", 2, "--out", "paper")
    figures = {"milp": "delay throughput time", "schemes": "delay throughput", "hops": "delay throughput d2d_ratio"}
    names = {f"{figure}-{metric}" for figure, metrics in figures.items() for metric in metrics.split()}
    assert status == 0
    assert {path.stem for path in Path("paper").glob("*.png")} == names
    assert all({row["arrivals"] for row in read(f"paper/{name}.csv")} == {"poisson", "ipp"} for name in names)
    for row in read("paper/percentages.csv"):
        if row["PCDS against"] in ("SBTS", "FDMAC-H", "PCDS, 2 hops"):
            assert (float(row["ours"]) > 0) == (row["metric"] == "throughput")
    lightest = [row for row in read("paper/schemes-throughput.csv") if row["load"] == "0.5"]
    assert [float(row["mean"]) for row in lightest] == pytest.approx([0.5 * 1.25 * 100_000] * 8, rel=0.07)
    assert "+107.2%" in out
    assert "partly a fit" in out
    assert cli("reproduce", "--out", "paper")[0] == 2


def test_a_sweep_goes_on_past_failures_and_keeps_what_it_finished(cli):
    Path("fragile.py").write_text("import os\ndef crash(cell, demand):\n    os._exit(3)\n", encoding="utf-8")
    line = "sweep --out s --episodes 3 --grid num_ues=4,17 radio.beamwidth_deg=45 --policies pcds optimal"
    assert cli(*line.split(), "--seeds", 0, 1)[0] == 1
    rows = read("s/results.csv")
    assert ["tree-greedy" in row["error"] for row in rows] == [False] * 6 + [True] * 2
    expected = evaluate(["pcds"], 3, 1, num_ues=4, radio={"beamwidth_deg": 45}).summary()[0]["mean"]
    assert float(rows[1]["slots_per_packet"]) == expected

    lost, *kept = Path("s/tasks").iterdir()
    lost.unlink()
    stamps = [path.stat().st_mtime_ns for path in kept]
    assert "5 of them already finished" in cli(*line.split(), "--seeds", 0, 1)[2]
    assert ([path.stat().st_mtime_ns for path in kept], read("s/results.csv")) == (stamps, rows)

    crashed, fine = sweep("t", ["fragile:crash", "sbts"], scenario="paper", episodes=1, workers=1)
    assert ("exit code 3" in crashed["error"], fine["total_slots"]) == (True, 25)


def test_a_sweep_trains_and_runs_again_when_its_scenario_changes(tmp_path):
    room, trainer = tmp_path / "room.csv", "episodic-ppo:timesteps=50:validations=1"
    room.write_text("0,2\n2,0\n", encoding="utf-8")
    (row,) = sweep(tmp_path, [trainer], {"width": [6]}, episodes=1, scenario=room)
    assert (row["total_slots"], load_network(tmp_path / "runs" / row["task"]).width) == (300, 6)
    assert sweep(tmp_path, ["pcds"], episodes=1, scenario=room)[0]["total_slots"] == 300
    room.write_text("0,3\n3,0\n", encoding="utf-8")
    assert sweep(tmp_path, ["pcds"], episodes=1, scenario=room)[0]["total_slots"] == 200


def test_a_two_node_ray_cluster_that_loses_a_worker_gives_the_local_results(tmp_path):
    pytest.importorskip("ray")
    scheduler = """
        import os, pathlib, signal
        from mmwave_agents import tree_greedy

        def dying_once(cell, demand):
            if pathlib.Path("armed").exists():
                import ray
                pathlib.Path(f"node-{ray.get_runtime_context().get_node_id()}").touch()
                if not pathlib.Path("killed").exists():
                    pathlib.Path("killed").touch()
                    os.kill(os.getpid(), signal.SIGKILL)
            return tree_greedy(cell, demand)
    """
    driver = """
        import pathlib
        from ray.cluster_utils import Cluster
        from mmwave_agents import capacity, evaluate, sweep
        from mmwave_gym import Flow

        def figures(**where):
            brief = {"env": "flows", "num_ues": 3, "horizon_slots": 2000, "deadline_slots": 500, **where}
            rows = evaluate(["random", "pretrained"], 2, **brief)["policies"]
            return [row["cost"] for row in rows.values()], capacity(["direct"], 4, **brief)["policies"]

        if __name__ == "__main__":
            work = (["mortal:dying_once", "random"], {"num_ues": [4, 9]}, [0, 1, 2])
            flows = (["tuned-greedy"], {"flows": ["uplink", [Flow(0, [1, 2])]], "mbps": [900]}, [0])
            sweep("local", *work, episodes=4)
            sweep("local-flows", *flows, env="flows", episodes=2)
            pathlib.Path("armed").touch()
            node = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "object_store_memory": 10**8}
            cluster = Cluster(initialize_head=True, head_node_args=node | {"include_dashboard": False})
            try:
                cluster.add_node(**node)
                print(cluster.address)
                sweep("cluster", *work, episodes=4, ray=cluster.address)
                sweep("cluster-flows", *flows, env="flows", episodes=2, ray=cluster.address)
                assert figures(ray=cluster.address) == figures()
            finally:
                cluster.shutdown()
    """
    for name, code in {"mortal.py": scheduler, "driver.py": driver}.items():
        (tmp_path / name).write_text(textwrap.dedent(code), encoding="utf-8")
    # Without this file in its home, Ray asks the cloud providers' metadata services where it is.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("max_workers: 1\n", encoding="utf-8")
    private = {"HOME": str(tmp_path), "RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    assert "127.0.0.1:" in python("driver.py", cwd=tmp_path, env=os.environ | private)
    assert (tmp_path / "killed").exists()
    assert len(list(tmp_path.glob("node-*"))) == 2
    rows = read(tmp_path / "cluster/results.csv")
    assert rows == read(tmp_path / "local/results.csv")
    assert [row["error"] for row in rows] == [""] * 12
    flow_rows = read(tmp_path / "cluster-flows/results.csv")
    assert flow_rows == read(tmp_path / "local-flows/results.csv")
    assert [row["error"] for row in flow_rows] == [""] * 2


def test_a_scenario_edited_during_a_sweep_leaves_no_row_under_its_old_key(cli):
    Path("room.csv").write_text("0,2\n2,0\n", encoding="utf-8")
    Path("meddler.py").write_text(
        "import pathlib\nfrom mmwave_agents import sbts\n"
        "def edit(cell, demand):\n    pathlib.Path('room.csv').write_text('0,3\\n3,0\\n')\n"
        "    return sbts(cell, demand)\n",
        encoding="utf-8",
    )
    first, second = sweep("s", ["meddler:edit", "pcds"], scenario="room.csv", episodes=1, workers=1)
    assert (first["total_slots"], "changed while the sweep ran" in second["error"]) == (300, True)
    Path("room.csv").write_text("0,2\n2,0\n", encoding="utf-8")
    assert sweep("s", ["pcds"], scenario="room.csv", episodes=1)[0]["total_slots"] == 300


def test_new_shipped_weights_renew_a_sweeps_rows(monkeypatch):
    job = Job("cell", {}, "pretrained", {}, 0, 1, "")
    before = job.key({})
    monkeypatch.setitem(STOCK, "LinkScorer", STOCK["LinkScorer"]._replace(shipped=STORED / "run-1"))
    assert job.key({}) != before


SWEEP = "print(mmwave_agents.sweep('out', {}, episodes=1, workers=1, num_ues=3{})[0]['error'])"


def complaint_of(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=200)
    assert done.stderr.count("Traceback") == 1
    return done.stderr.splitlines()[-1]


def test_a_script_with_no_main_guard_is_told_to_add_one_and_that_works(tmp_path):
    script = tmp_path / "script.py"
    own = "import mmwave_agents\ndef mine(cell, demand):\n    return mmwave_agents.sbts(cell, demand)\n"
    work = SWEEP.format(["__main__:mine"], "")
    script.write_text(own + work, encoding="utf-8")
    assert 'under `if __name__ == "__main__":`' in complaint_of(tmp_path, script)
    script.write_text(f"{own}if __name__ == '__main__':\n    {work}", encoding="utf-8")
    assert python(script, cwd=tmp_path) == "None\n"


@pytest.mark.parametrize(
    ("policies", "more"),
    [("['__main__:mine']", ""), ("[mine]", ""), ("['registered']", ""), ("['pcds']", ", wrapper='__main__:mine'")],
)
def test_code_from_a_notebook_is_refused_with_what_to_do(policies, more, tmp_path):
    cell = "import mmwave_agents\ndef mine(*_): pass\nmmwave_agents.register_policy('registered', mine)\n"
    assert ".py file" in complaint_of(tmp_path, "-c", cell + SWEEP.format(policies, more))
    assert not (tmp_path / "out").exists()
