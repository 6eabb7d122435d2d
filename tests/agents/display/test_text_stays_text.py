import csv
import io
import warnings
from xml.etree import ElementTree

import pytest

from mmwave_agents import evaluate, sbts
from mmwave_gym import Cell, plot_schedules


def test_control_characters_reach_no_terminal_or_file_and_missing_letters_warn_once(tmp_path):
    results = evaluate({"\x1b[2J\x07\u202e": "pcds"}, 1, scenario="paper")
    assert not {"\x1b", "\x07", "\u202e"} & set("".join(map(results.table, ("text", "markdown", "latex", "csv"))))
    results.plot(tmp_path / "plot.svg")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    cell = Cell.from_positions([(0, 0), (1, 1)], names=["基地局", "端末"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot_schedules(tmp_path / "plan.png", cell, 6, {"plan": sbts(cell, 6)})
    assert len(caught) <= 1


def test_a_label_stays_text_in_every_table():
    results = evaluate({"=1+1": "sbts", "[red]a|b_c&$<i>": "pcds"}, 2, scenario="paper")
    assert "[red]a|b_c&$<i>" in results.table()
    assert r"\[red\]a\|b\_c\&\$\<i\>" in results.table("markdown")
    assert r"{[}red{]}a\textbar{}b\_c\&\$\textless{}i\textgreater{}" in results.table("latex")
    first = next(csv.DictReader(io.StringIO(results.table("csv"))))
    assert (first["policy"], float(first["mean"])) == ("'=1+1", pytest.approx(25 / 6))
