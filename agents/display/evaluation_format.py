"""What one evaluation holds, in memory and in its file. docs/files.md describes it for users."""

from typing import Any, TypedDict

from mmwave_gym.basics.kinds import Document

Row = dict[str, list[Any]]  # by figure, a number for each episode. A group also has "runs", a row for each member


class Entrant(TypedDict):
    """One policy of a row. A group has several."""

    policy: str | None  # as it was typed; None for an object
    weights: str | None  # their SHA-256, if it has any


class Shown(TypedDict, total=False):
    """What the user chose for tables and pictures."""

    rank: str
    higher_is_better: bool
    columns: list[str]


class Evaluation(TypedDict, total=False):
    format: int
    version: str
    settings: Document  # env, episodes, baseline, episode_seeds, and the environment's arguments
    task: Document  # a `TaskFigures`
    policies: dict[str, Row]
    added_policies: dict[str, Row]  # the baseline, fair rivals and stored rows, if they were not asked for
    reference_rows: dict[str, Row]  # of yardsticks that no policy plays
    cells: Row  # what holds for each episode, whoever plays it
    entrants: dict[str, list[Entrant]]  # by row
    shown: Shown
    fingerprints: list[str]
    traces: dict[str, str]
    notes: list[str]
    labels: dict[str, str]  # from a label as it was typed, to the one that is shown
    optimum: str | None  # the label of the row that proved every cell
    references: list[str]  # the labels of the rows that saw the truth
    stored_rows: list[str]  # those that came from an earlier result
    twins: dict[str, str]  # rows that only repeat another, each with that other
    rescaled_rewards: bool
    of_agents: bool  # whether `evaluate_agents` made it
