"""The compiled episodes of XR, for training and validation."""

from mmwave_gym.envs.xr_env import XREnv

from ...learning.flow_scorer.rooms.surveys import watch_the_rule
from ..flows.shortcuts import World

XR = World(XREnv, watch_the_rule, hardest_of=3)
