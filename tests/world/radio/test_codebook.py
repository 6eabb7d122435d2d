import pickle

import numpy as np
import pytest

from mmwave_gym import Codebook
from support import DATA, needs_data

BEAMS = "angle,left,right\n-90,0,12\n0,,9\n90,12,0\n"


def test_the_default_codebook_has_the_specified_gains():
    gains = Codebook.sectors().gains_dbi
    assert gains.shape == (32, 360)
    assert [*gains[0, [0, 10, 90]], gains[16, 180]] == pytest.approx([15, 14.25, 5, 8])


def test_a_codebook_never_changes_and_equals_its_copy():
    codebook = pickle.loads(pickle.dumps(Codebook.sectors()))
    assert codebook == Codebook.sectors() != Codebook.sectors(16)
    with pytest.raises(ValueError, match="read-only"):
        codebook.gains_dbi[0, 0] = 0


@pytest.mark.parametrize("gains", [np.zeros(360), np.zeros((360, 32)), np.zeros((0, 360)), np.full((1, 360), np.nan)])
def test_a_table_of_the_wrong_shape_or_with_a_gap_is_refused(gains):
    with pytest.raises(ValueError, match=r"360 columns|is nan"):
        Codebook(gains)


@pytest.mark.parametrize(
    "text",
    [
        BEAMS,
        "Measured in a chamber\n\nAzimuth (deg);30 deg;330 deg\n270;0,0;12\n360;;9\n90;12,0;0\n0;;9\n",
        "angle,left,right,frequency,remarks\n[deg],[dBi],[dBi]\n-90,0,12,60,ok\n0,,9,60,\n90,12,0,60,ok\n",
        ",pan_rad,left,right\n0,-1.570796326795,0,12\n1,0,NaN,9\n2,1.570796326795,12,0\n",
    ],
)
def test_a_table_is_interpolated_in_db_round_the_circle(text, tmp_path):
    (tmp_path / "beams.csv").write_text(text, encoding="utf-8")
    gains = Codebook.load(tmp_path / "beams.csv", peak_dbi=15).gains_dbi
    assert gains[:, [0, 45, 90, 180, 270]] == pytest.approx(np.array([[6, 9, 12, 6, 0], [9, 4.5, 0, 6, 12]]) + 3)


def test_a_folder_has_a_table_for_each_beam_in_the_order_of_their_names(tmp_path):
    for beam in (10, 2, 1):
        (tmp_path / f"beam{beam}.csv").write_text(f"angle,gain\n0,{beam}\n180,0\n", encoding="utf-8")
    (tmp_path / "README.md").write_text("Three beams.", encoding="utf-8")
    assert Codebook.load(tmp_path).gains_dbi[:, 0].tolist() == [1, 2, 10]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n0,1\n90,2\n", "which column has the angles"),
        ("angle,snr\n0,31\n90,22\n", "peak_dbi"),
        ("angle,gain\n-3,1\n0,9\n3,1\n", "as radians do"),
        ("angle,beam,gain\n0,1,9\n90,1,3\n0,2,3\n90,2,9\n", "angles are repeated"),
        ("angle,gain\n0,9\n90,high\n", "line 3: gain must be a number"),
        ("angle,gain\n0,9\n", "two angles"),
    ],
)
def test_a_doubtful_table_is_refused(text, message, tmp_path):
    (tmp_path / "beams.csv").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        Codebook.load(tmp_path / "beams.csv")


@needs_data
@pytest.mark.parametrize("columns", [None, {"angle": "pan_rad", "gain": "snr_mean"}])
def test_the_routers_beams_load_as_they_are(columns):
    files = sorted((DATA / "talon/sectors").iterdir())
    gains = Codebook.load(DATA / "talon/sectors", 15, columns).gains_dbi
    straight_ahead = [np.genfromtxt(file, delimiter=",", skip_header=1)[213, :2] for file in files]
    angles, snrs_db = np.transpose(straight_ahead)
    assert (gains.shape, gains.max(), np.abs(angles).max()) == ((36, 360), pytest.approx(15), pytest.approx(0))
    assert gains[:, 0] - gains[0, 0] == pytest.approx(snrs_db - snrs_db[0])
