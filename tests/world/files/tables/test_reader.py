"""Rooms, schedules, flows and traces share one reader, so each must take every form of table."""

import csv
import datetime
import gzip
import io
import json
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmwave_gym import Cell, Flow, Trace
from mmwave_gym.files.tables.dates import is_date, read_dates
from mmwave_gym.files.tables.numbers import is_number, value_of, whole_number
from mmwave_gym.schedules.files import load_schedule
from mmwave_gym.traffic.flow_files import read_flows

pytestmark = pytest.mark.filterwarnings("error")

LINE = Cell.from_rates([[0, 2, 0], [2, 0, 1], [0, 1, 0]], names=["AP", "Café", "Door"])


def schedule_in(path):
    schedule, demand = load_schedule(path, LINE, None, 1)
    return [pairing.links for pairing in schedule.pairings], schedule.total_slots, demand


def trace_in(path):
    trace = Trace.load(path)
    return trace.times_s.tolist(), trace.sizes_bytes.tolist()


SUBJECTS = {
    "room": (
        [["name", "x", "y"], ["AP", 0, 0.25], ["Café", 1200.5, 2]],
        Cell.load,
        Cell.from_positions([(0, 0.25), (1200.5, 2)], names=["AP", "Café"]),
    ),
    "schedule": (
        [["pairing", "tx", "rx", "demand"], [1, "AP", "Café", 1200], [2, "Café", "Door", 1200]],
        schedule_in,
        ([((0, 1),), ((1, 2),)], 1800, 1200),
    ),
    "flows": (
        [["sources", "audience", "mbps"], ["AP", "Café", 1200.5], ["Door", "AP", 0.25]],
        lambda path: [flow for _, flow in read_flows(path)],
        [Flow("AP", "Café", 1200.5), Flow("Door", "AP", 0.25)],
    ),
    "trace": (
        [["time", "size", "note"], [0.25, 1200, "Café"], [1200.5, 60, "b"]],
        trace_in,
        ([0, 1200.25], [1200, 60]),
    ),
}


def as_text(rows, delimiter=",", spell=str):
    text = io.StringIO()
    spelt = [[cell if isinstance(cell, str) else spell(cell) for cell in row] for row in rows]
    csv.writer(text, delimiter=delimiter).writerows(spelt)
    return text.getvalue()


def as_objects(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def as_markdown(rows):
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


def as_workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Survey", 2031])
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_arrays(rows):
    np.savez(file := io.BytesIO(), **{title: values for title, *values in zip(*rows, strict=True)})
    return file.getvalue()


def as_records(rows):
    np.save(file := io.BytesIO(), np.rec.fromrecords(rows[1:], names=rows[0]))
    return file.getvalue()


FORMS = {
    "commas": as_text,
    "tabs in UTF-16": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "spaces": lambda rows: as_text(rows, " "),
    "Windows-1252": lambda rows: as_text(rows).encode("cp1252"),
    "decimal commas": lambda rows: as_text(rows, ";", lambda value: f"{value:_}".replace(".", ",").replace("_", ".")),
    "thousands": lambda rows: as_text(rows, ",", "{:,}".format),
    "thousands by spaces": lambda rows: as_text(rows, ";", lambda value: f"{value:,}".replace(",", "\u202f")),
    "exponents": lambda rows: as_text(rows, ",", "{:.4E}".format),
    "a line of JSON above": lambda rows: '{"site": "loft", "run": 7}\n' + as_text(rows),
    "a title in brackets": lambda rows: "[2031] survey\n" + as_text(rows),
    "Markdown": as_markdown,
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "JSON objects": lambda rows: json.dumps(as_objects(rows), indent=1),
    "JSON rows": json.dumps,
    "JSON lines": lambda rows: "\n".join(map(json.dumps, as_objects(rows))),
    "xlsx": as_workbook,
    "npz": as_arrays,
    "npy": as_records,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_subject_takes_every_form(subject, form, tmp_path):
    rows, read, expected = SUBJECTS[subject]
    content = FORMS[form](rows)
    (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
    assert read(tmp_path / "table") == expected


NAMES = st.text("abcdeéöñ", min_size=1, max_size=6).map("Seat{}".format)
QUARTERS = st.integers(0, 9999).map(lambda count: count / 4 if count < 400 else count)  # exact in five digits


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=12)
@given(rows=st.lists(st.tuples(NAMES, QUARTERS, QUARTERS), max_size=5, unique_by=lambda row: row[0]))
def test_any_table_reads_back_equal_from_any_form(form, rows, tmp_path_factory):
    rows = [("AP", 0.25, 7), ("Door", 20, 0.5), *rows]  # a fraction settles the decimal mark
    path = tmp_path_factory.mktemp("forms") / "table"

    def written(header):
        content = FORMS[form]([header, *map(list, rows)])
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    cell = Cell.load(written(["name", "x", "y"]))
    assert list(zip(cell.names, *cell.positions.T, strict=True)) == rows

    with warnings.catch_warnings(action="ignore"):  # that the rows were sorted
        trace = Trace.load(written(["note", "time", "size"]), columns={"time": "time"}, running_total=False)
    _, times, sizes = zip(*rows, strict=True)
    assert trace == Trace(times, sizes)


@pytest.mark.parametrize("subject", ["schedule", "flows", "trace"])
def test_a_row_of_totals_is_no_data(subject, tmp_path):
    rows, read, expected = SUBJECTS[subject]
    totals = ["Total", *[""] * (len(rows[0]) - 2), 1260]
    (tmp_path / "table").write_text(as_text([*rows, totals]), encoding="utf-8")
    assert read(tmp_path / "table") == expected


@pytest.mark.parametrize("subject", SUBJECTS)
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"time,size\n" * 100)[:-12], "compressed file is damaged"),
        (b"\xd4\xc3\xb2\xa1\x02\x00\x04\x00", "packet capture"),
        (b"\x80\x04K\x01.", "pickle"),
        (b"a,b\n\0\0\0", "not a text file"),
        (b"", "empty"),
    ],
    ids=["cut short", "pcap", "pickle", "binary", "empty"],
)
def test_every_subject_names_a_form_that_none_reads(subject, content, cause, tmp_path):
    (tmp_path / "table").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        SUBJECTS[subject][1](tmp_path / "table")


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(tmp_path):
    (tmp_path / "room.gz").write_bytes(gzip.compress(b" " * (65 * 2**20), 1))
    with pytest.raises(ValueError, match=r"unpacked.*64 MiB"):
        Cell.load(tmp_path / "room.gz")


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_reads_back_with_any_pair_of_marks(hundredths, marks):
    text = f"{hundredths / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert value_of(text, marks[1]) == hundredths / 100


def test_what_is_no_number_and_what_is_no_single_whole_one():
    assert not any(map(is_number, ["192.168.100.200", "1,25,0", "1_000", "0x10", "1e", ""]))
    assert [whole_number(text) for text in ("6.00E+02", "600,0", "1,250", "1.000", "2.5")] == [
        600,
        600,
        1250,
        None,
        None,
    ]


@pytest.mark.parametrize(
    "texts",
    [
        ["2031-04-05 23:59:59.25", "2031-04-06 00:00:01"],
        ["2031-04-05T23:59:59.25+02:00", "2031-04-05T22:00:01Z"],
        ["Apr  5, 2031 23:59:59.250000000 CEST", "Apr  6, 2031 00:00:01.000000000 CEST"],
        ["15/04/2031 23:59:59,25", "16/04/2031 00:00:01"],
        ["04/15/2031 11:59:59.25 PM", "04/16/2031 12:00:01 AM"],
        ["20310405235959.25", "20310406000001"],
        ["2031-10-26T02:59:59.25+02:00", "2031-10-26T02:00:01+01:00"],
        ["12.04.2031 23:59:59.25", "13.04.2031 00:00:01"],
        ["23:59:59.25", "00:00:01"],
    ],
)
def test_dates_in_any_spelling_keep_their_distance_past_midnight(texts):
    assert np.diff(read_dates(texts)).tolist() == [1.75]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["05/04/2031 23:59:59", "06/04/2031 00:00:01"], "two ways"),
        (["21-04-25 23:59:59", "21-04-26 00:00:01"], "two ways"),
        (["Oct 26, 2031 02:59:59 CEST", "Oct 26, 2031 02:00:01 CET"], "write each zone as an offset"),
    ],
)
def test_dates_that_do_not_tell_their_distance_are_refused(texts, cause):
    with pytest.raises(ValueError, match=cause):
        read_dates(texts)


def test_a_workbooks_dates_keep_their_microseconds(tmp_path):
    start = datetime.datetime(2031, 4, 5, 9)
    rows = [[start + datetime.timedelta(microseconds=after), 100] for after in (0, 250, 1700)]
    (tmp_path / "trace").write_bytes(as_workbook([["time", "size"], *rows]))
    assert trace_in(tmp_path / "trace")[0] == pytest.approx([0, 250e-6, 1700e-6], abs=2e-6)


def test_what_is_no_date():
    assert not any(map(is_date, ["12", "3.5", "Desk 4", "192.0.2.1", "00:1a:22:33:44:55", "may", "25:61:00", ""]))
