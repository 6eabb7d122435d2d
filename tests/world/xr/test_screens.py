"""A person's screen, against Sionna's model B of 3GPP TR 38.901."""

import os
import runpy

import numpy as np
import pytest

from support import ROOT

pytestmark = pytest.mark.skipif(
    not os.environ.get("MMWAVE_GYM_TEST_SIONNA"), reason="this needs the extra evidence; `make test-sionna` runs it"
)


@pytest.fixture(scope="module")
def screens():
    return runpy.run_path(str(ROOT / "benchmarks/evidence/screens.py"))


@pytest.mark.parametrize("seed", range(8))
def test_on_a_level_path_a_person_takes_what_sionna_says(screens, seed):
    rng = np.random.default_rng(seed)
    height_m = rng.uniform(0.5, 2.2)
    ap = np.array([*rng.uniform(1.5, 3, 2), height_m])
    ue = np.array([*rng.uniform(5, 7, 2), height_m])
    people = ap[:2] + rng.uniform(0.15, 0.85, (30, 1)) * (ue - ap)[:2] + rng.uniform(-0.3, 0.3, (30, 2))
    ours, theirs = (
        screens[name](ap.tolist(), ue.tolist(), people.tolist()) for name in ("our_loss_db", "sionnas_loss_db")
    )
    assert theirs.max() > (5 if height_m < 1.7 else 0)
    assert ours == pytest.approx(theirs, abs=0.02)


def test_the_figure_has_the_differences_that_the_manual_gives(screens, tmp_path):
    """On a sloping path Sionna tilts the screen to face it, and ours stays upright."""
    level, sloping = (screens["crossing"](*link) for link in screens["LINKS"].values())
    assert np.abs(level[1] - level[2]).max() < 0.05
    assert np.abs(sloping[1] - sloping[2]).max() < 4
    screens["main"](tmp_path)
    assert (tmp_path / "screens.png").read_bytes().startswith(b"\x89PNG")
