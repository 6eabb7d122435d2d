"""Judges an episode among headsets."""

from collections.abc import Collection

import numpy as np

from mmwave_gym.basics.kinds import Observed

from ..flows.judge import FlowsJudge


class XRJudge(FlowsJudge):
    fingerprinted = FlowsJudge.fingerprinted | {"num_aps", "tracks", "track_options", "antenna_options"}

    def episode_parts(self, obs: Observed) -> object:
        scene = self.env.view.scene
        headings = np.radians(scene.poses[..., 3])  # as an angle, 359.99999° would round far from 0°
        motion = [scene.poses[..., :3], np.cos(headings), np.sin(headings), list(scene.layout.walls)]
        return [super().episode_parts(obs), motion, self.env.codebook.fingerprint, self.env.radio.frequency_ghz]

    def twins(self, labels: Collection[str]) -> dict[str, str]:
        return super().twins(labels) if self.env.num_aps == 1 else {}
