import csv
from pathlib import Path

import pytest

from mmwave_agents.experiments import relaying
from support import STORED


def test_one_command_gives_the_table_and_the_figure(cli, monkeypatch):
    monkeypatch.setattr(relaying, "AXES", [axis._replace(values=axis.values[::4]) for axis in relaying.AXES])
    status, out, _ = cli("relaying", "--num-ues", 1, "--episodes", 2, "--csv", "rows.csv", "--json", "rows.json")
    assert (status, Path("results/relaying.png").read_bytes()[:4]) == (0, b"\x89PNG")
    assert str(relaying.Relaying.load("rows.json")) in out

    with Path("rows.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["setting"] == "switch_slots"]
    slots = {(row["way"], row["value"]): float(row["slots_per_packet"]) for row in rows}
    # A lone UE needs no relay, so every way takes the same time, and turns its beams once for each piece, of 2.
    assert len({slots[way, "0"] for way in relaying.WAYS}) == 1
    added = [slots[way, "100"] - slots[way, "0"] for way in relaying.WAYS]
    assert added == pytest.approx([100 / 600] * 3 + [200 / 600])


def test_a_stored_comparison_gives_its_table_and_its_figure(tmp_path):
    stored = relaying.Relaying.load(STORED / "relaying-1.json")
    assert "Against people" in stored.table("latex")
    stored.plot(tmp_path / "figure.pdf")
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
