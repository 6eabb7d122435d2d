"""A network's memory runs through each episode, in training and in play, and into no other."""

import gymnasium
import numpy as np
import pytest
import torch

from mmwave_agents import evaluate, load_network, make_policy, train
from mmwave_agents.learning.memory import MemoryChooser
from mmwave_agents.learning.torch_player import TorchPlayer
from mmwave_agents.training.advantages import minibatches
from mmwave_agents.training.learner import Learner
from mmwave_agents.training.settings import Training
from support import FLOWS, IDS, TRAFFIC, make, play, short

BRIEF = {"validations": 1, "validation_episodes": 1, "num_ues": 3}


class Counting(torch.nn.Module):
    """Its memory, and its value, is the number of its earlier passes. It prefers the last legal action."""

    def __init__(self):
        super().__init__()
        self.step = torch.nn.Parameter(torch.ones(()))
        self.seen = []

    def first_memory(self, obs):
        return torch.zeros(len(obs["action_mask"]))

    def forward(self, obs, memory):
        self.seen.append(memory.tolist())
        count, actions = obs["action_mask"].shape
        return torch.arange(actions).float().expand(count, -1), memory, memory + self.step


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize("form", ["links", "scores"])
def test_play_counts_the_pairings_of_each_episode_from_0(env_id, form):
    network = Counting()
    arguments = {"num_ues": 3, **({"horizon_slots": 300} if env_id == TRAFFIC else {})}
    by_scores = make(env_id, actions="scores", **arguments)
    pairings = [len(play(by_scores, make_policy(Counting(), by_scores), seed)) for seed in (0, 1)]
    env = make(env_id, actions=form, **arguments)
    policy = make_policy(network, env)
    for seed in (0, 1):
        play(env, policy, seed)
    assert network.seen == [[number] for count in pairings for number in range(count)]
    assert min(pairings) > 1


def test_a_second_question_about_one_pairing_does_not_move_the_memory_on():
    network = Counting()
    env = make(FLOWS, actions="scores")
    policy = make_policy(network, env)
    obs, _ = env.reset(seed=0)
    for _ in range(3):
        policy.predict(obs)
        obs, *_ = env.step(policy.predict(obs)[0])
    assert network.seen == [[0], [0], [1], [1], [2], [2]]


def test_each_sub_environment_has_its_own_memory():
    network = Counting()
    envs = gymnasium.make_vec(FLOWS, 2, actions="scores", **short(FLOWS))
    policy = make_policy(network, envs)
    obs, _ = envs.reset(seed=0)
    for step in range(4):
        obs, *_ = envs.step(policy.predict(obs)[0])
        if step == 1:
            obs, _ = envs.reset(options={"reset_mask": np.array([False, True])})
    assert network.seen == [[0, 0], [1, 1], [2, 0], [3, 1]]


@pytest.mark.parametrize("mixture", [False, True])
def test_training_begins_each_episode_blank_and_a_gradient_flows_back_through_its_stretch(mixture):
    """The value at pairing t is t, of which t mod 16 steps lie within the stretch."""
    network = Counting()
    settings = Training(env="flows", timesteps=4000, mixture=mixture)
    learner = Learner(network, settings, {"num_ues": 2, "horizon_slots": 5000}, range(1))
    rng = np.random.default_rng(0)
    arena = learner.episodes.draw(rng)
    assert not arena.observe(arena.waiting())["clock"][:, 0].any()
    group = learner.play_group(arena, rng)
    for rows in minibatches(group.bundles, 2, rng):
        times = group.inputs.times[rows]
        values = MemoryChooser.score_again(TorchPlayer(network), group.inputs, rows).values
        assert values.tolist() == times.tolist()
        assert torch.autograd.grad(values.sum(), network.step)[0] == (times % 16).sum()


class PaysForACue(gymnasium.Wrapper):
    """Only the first observation shows the cue. Later, each pairing earns 1 if it is empty just when that was −1."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space = gymnasium.spaces.Box(-1, 1, (1,))

    def reset(self, **options):
        super().reset(**options)
        self.cue = self.np_random.choice([-1, 1])
        self.is_first = True
        return np.float32([self.cue]), {}

    def step(self, action):
        is_open = self.unwrapped.view.batch.open_links[0]
        counts = not is_open and not self.is_first and self.unwrapped.action_masks()[1:].any()
        self.is_first = False
        _, _, terminated, truncated, info = super().step(action)
        return np.float32([0]), float(counts and (action == 0) == (self.cue < 0)), terminated, truncated, info


class Recurrent(torch.nn.Module):
    takes_tensors = True

    def __init__(self):
        super().__init__()
        self.gru = torch.nn.GRUCell(1, 8)
        self.heads = torch.nn.LazyLinear(5)

    def first_memory(self, obs):
        return torch.zeros(len(obs), 8)

    def forward(self, obs, memory):
        memory = self.gru(obs, memory)
        outputs = self.heads(memory)
        return 4 * outputs[:, 1:], outputs[:, 0], memory


def test_a_gru_learns_what_only_memory_can_tell_and_its_run_plays_so(tmp_path):
    """Of 6 pairings, the last 5 can earn. Without a memory, half the episodes would earn nothing."""
    cell = {"num_ues": 1, "horizon_slots": 600, "deadline_slots": 500, "mbps": 9000, "burst_packets": 1}
    room = {"env": "flows", "wrapper": PaysForACue, **cell}
    train(tmp_path, network=Recurrent, timesteps=15_000, learning_rate=0.02, **BRIEF | room)
    loaded = load_network(tmp_path, Recurrent)
    assert evaluate({"gru": loaded}, 12, **room)["policies"]["gru"]["return"] == [5] * 12


class Forgetful(Counting):
    def forward(self, obs, memory):
        return super().forward(obs, memory)[:2]


class Growing(Counting):
    def forward(self, obs, memory):
        return *super().forward(obs, memory)[:2], memory[:, None]


class WithTwoStates(Counting):
    def first_memory(self, obs):
        return super().first_memory(obs), super().first_memory(obs)


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (Forgetful, {}, r"must return \(logits, values, memory\)"),
        (Growing, {}, "must keep its memory's shape"),
        (WithTwoStates, {}, "first_memory of WithTwoStates must return one tensor"),
        (Counting, {"algo": "maskable-ppo"}, "only pairing-ppo carries"),
    ],
)
def test_a_mistake_with_a_memory_is_named(network, options, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        train(tmp_path, network=network, timesteps=50, **BRIEF, **options)


def test_a_policy_that_could_not_keep_the_memory_is_refused():
    env = make(num_ues=3)
    with pytest.raises(ValueError, match="would lose"):
        make_policy(Counting(), env, samples=4)
    with pytest.raises(ValueError, match="needs the environment"):
        make_policy(Counting()).predict(env.reset(seed=0)[0])
