"""Draws the schedules and the frames that the README and the manual show."""

from pathlib import Path

import gymnasium
from matplotlib.figure import Figure
from matplotlib.image import imsave

from mmwave_agents import make_policy
from mmwave_gym import Cell, Flow, Schedule, plot_schedules
from mmwave_gym.drawing import pieces
from mmwave_gym.drawing.style import save_figure
from mmwave_gym.xr.picture import path_in_use

IMAGES = Path(__file__).parents[1] / "docs" / "images"
STORY = (
    ("the paper's scheduler", "pcds", 1),
    ("the best schedule without pieces", "optimal", 1),
    ("a heuristic, with 10 pieces", "rarest-first", 10),
    ("the network, with 10 pieces", "pretrained", 10),
)


def played(name, seed, **arguments):
    env = gymnasium.make("MmWaveDelivery-v0", **arguments).unwrapped
    policy = make_policy(name, env)
    obs, _ = env.reset(seed=seed)
    done = False
    while not done:
        obs, _, done, _, _ = env.step(policy.predict(obs)[0])
    return env


def draw_tutorial():
    cell = Cell.from_positions([(0, 0), (2, 0), (2, 2), (0, 2)])
    links = {"serial": [[(0, 1)], [(0, 2)], [(0, 3)]], "relayed": [[(0, 1)], [(0, 3), (1, 2)]]}
    schedules = {name: Schedule.from_links(cell, 12, pairings) for name, pairings in links.items()}
    plot_schedules(IMAGES / "tutorial.png", cell, 12, schedules)


def draw_delivery():
    env = played("rarest-first", 1, num_ues=8, pieces=4, hidden_blockers=10, gain_error_db=3)
    plot_schedules(IMAGES / "delivery.png", env.first_cell, env.content, {"rarest-first": env.schedule}, env.true_cell)


def draw_story():
    figure = Figure(figsize=(9.6, 5), layout="constrained")
    timelines = figure.subplots(2, 2, sharex=True).flat
    for axes, (title, name, count) in zip(timelines, STORY, strict=True):
        env = played(name, 0, pieces=count)
        sent = pieces.links_sent(env.cell, env.content, env.schedule, None)
        pieces.draw_node_timeline(axes, env.cell, env.content, sent, len(env.schedule.pairings))
        axes.set_title(f"{title}: {env.schedule.total_slots:,} slots", loc="left", size=11)
        axes.set_xlim(0, max(axes.get_xlim()[1], 1.02 * env.schedule.total_slots))
        axes.label_outer()
    save_figure(figure, IMAGES / "story.png")


def draw_flows():
    flows = [Flow(0, [1, 2, 3], mbps=900), Flow(4, 5, mbps=600, arrivals="video")]
    env = gymnasium.make("MmWaveFlows-v0", flows=flows, room={"blockers": 10}, fading_db=2, render_mode="rgb_array")
    policy = make_policy("tuned-greedy", env)
    obs, _ = env.reset(seed=0)
    while not (obs["queues"][:, :, 6:].any(axis=(1, 2)).all() and obs["open"].sum() >= 2):  # a frame with much to show
        obs, *_ = env.step(policy.predict(obs)[0])
    imsave(IMAGES / "flows.png", env.render())


def draw_headsets():
    env = gymnasium.make("MmWaveXR-v0", num_ues=9, num_aps=2, render_mode="rgb_array")
    policy = make_policy("tuned-greedy", env)
    obs, _ = env.reset(seed=0)

    def has_much_to_show():
        """Several links of which one is reflected, a sweep and a failure."""
        view = env.unwrapped.view
        links = view.last_links[["tx", "rx"]].tolist()
        if len(view.open_links) or len(links) < 2 or not any(path_in_use(view, *link) for link in links):
            return False
        return (view.sweepers[-50:] >= 0).any() and view.log["failed"][-100:].any()

    while not has_much_to_show():
        obs, *_ = env.step(policy.predict(obs)[0])
    imsave(IMAGES / "xr.png", env.render())


def draw_frame():
    env = gymnasium.make("MmWaveCell-v0", render_mode="rgb_array")
    policy = make_policy("tree-greedy", env)
    obs, _ = env.reset(seed=0)
    for _ in range(5):
        obs, *_ = env.step(policy.predict(obs)[0])
    imsave(IMAGES / "render.png", env.render())


draw_frame()
draw_tutorial()
draw_delivery()
draw_story()
draw_flows()
draw_headsets()
