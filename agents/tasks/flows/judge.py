"""Judges an episode of flows."""

from collections.abc import Collection

from ...evaluation.judge import Judge
from ..fairness import pcds_without_its_limit


class FlowsJudge(Judge):
    def timed_units(self) -> int:
        return int(self.env.view.counters["pairings"])

    def fair_rivals(self, labels: Collection[str]) -> list[str]:
        return pcds_without_its_limit(labels, self.env.num_ues)

    def twins(self, labels: Collection[str]) -> dict[str, str]:
        """One source can send on only one link at a time."""
        sources = {node for flow in self.env.flows for node in flow.ends[0]}
        return {"sbts": "direct"} if len(sources) == 1 and {"sbts", "direct"} <= set(labels) else {}
