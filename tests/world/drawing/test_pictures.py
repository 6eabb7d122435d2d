import numpy as np
import pytest
from matplotlib.colors import to_rgb

from mmwave_gym import Flow
from mmwave_gym.basics.signs import arrow
from mmwave_gym.drawing.style import BEAM
from support import CELL, DELIVERY, FLOWS, SQUARE, TRAFFIC, make


def has_beam_colour(picture):
    return (np.abs(picture[:360] - np.multiply(to_rgb(BEAM), 255)).max(axis=-1) < 2).any()


@pytest.mark.parametrize("env_id", [CELL, TRAFFIC, DELIVERY])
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


def test_a_frame_of_flows_shows_the_beam_of_a_link_only_while_its_pairing_is_open():
    def has_a_beam_in_the_room(picture):
        tint = 255 * (0.3 * np.array(to_rgb(BEAM)) + 0.7)
        return (np.abs(picture[:360, :400] - tint).max(axis=-1) < 2).sum() > 500

    env = make(FLOWS, scenario=SQUARE, flows=[Flow(0, 1), Flow(3, 2)], render_mode="rgb_array")
    env.reset(seed=0, options={"arrival_counts": [[10, 10]]})
    shown = [has_a_beam_in_the_room(env.render())]
    for action in (1, 0):
        env.step(action)
        shown.append(has_a_beam_in_the_room(env.render()))
    assert shown == [False, True, False]


@pytest.mark.filterwarnings("error")
def test_human_mode_runs_with_no_display_and_text_names_the_links():
    window, text = (make(scenario="paper", render_mode=mode) for mode in ("human", "ansi"))
    for env in (window, text):
        env.reset(), env.step(1)
    assert window.render() is None
    assert f"pairing 1, 2 slots: AP{arrow()}UE1" in text.render()
    window.close()
