import numpy as np
import pytest
from matplotlib.colors import to_rgb

from mmwave_gym.drawing.style import BEAM
from support import DELIVERY, IDS, TRAFFIC, make


def has_beam_colour(picture):
    return (np.abs(picture[:360] - np.multiply(to_rgb(BEAM), 255)).max(axis=-1) < 2).any()


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("arguments", [{"scenario": "paper"}, {"num_ues": 100, "room": {"blockers": 3}}])
def test_a_picture_marks_the_open_pairing(env_id, arguments):
    env = make(
        env_id,
        **{"pieces": 1} if env_id == DELIVERY else {"horizon_slots": 999} if env_id == TRAFFIC else {},
        render_mode="rgb_array",
        **arguments,
    )
    obs, _ = env.reset(seed=0)
    pictures = []
    for _ in range(2):
        obs = env.step(np.flatnonzero(obs["action_mask"])[-1])[0]
        pictures.append(env.render())
    assert [(picture.shape, picture.dtype) for picture in pictures] == [((448, 960, 3), np.uint8)] * 2
    assert [has_beam_colour(picture) for picture in pictures] == [False, True]


@pytest.mark.filterwarnings("error")
def test_human_mode_runs_with_no_display_and_text_names_the_links():
    window, text = (make(scenario="paper", render_mode=mode) for mode in ("human", "ansi"))
    for env in (window, text):
        env.reset(), env.step(1)
    assert window.render() is None
    assert "pairing 1, 2 slots: AP→UE1" in text.render()
    window.close()
