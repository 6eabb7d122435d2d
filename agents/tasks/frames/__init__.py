"""How the tasks that are made of frames are judged, planned and trained."""

from typing import Any

from mmwave_gym.tasks import Column, Flag, Learning, Planning

HERE = __name__
UNREACHABLE_NOTE = "An unreachable UE costs no time, so a weak radio can look fast."
PLANNER_TOTALS = {
    "unproven": "An unproven schedule is the best that a solver found in its time, and may not be optimal.",
    "rescued": "",
}

# What the records of the cell and of delivery share.
ONE_FRAME: dict[str, Any] = {
    "metric": Column("slots_per_packet", "slots a packet", ".3f"),
    "episode_noun": "cell",
    "timed_unit": "a schedule",
    "judge": f"{HERE}.judges:FrameJudge",
    "checker": f"{HERE}.judges:check_frame",
    "bound": f"{HERE}.judges:least_slots_a_packet",
    "picture": f"{HERE}.planning:draw_schedules",
}
IN_BATCHES = Learning(
    algos=("maskable-ppo", "episodic-ppo", "pairing-ppo"),
    validate=f"{HERE}.shortcuts:validate_frames",
    draw_batch=f"{HERE}.shortcuts:draw_frames",
)
PLANNING = Planning(
    flags={"demand": Flag(None, "count", "packets (the file's, or 600)")},
    describe=f"{HERE}.planning:describe_episode",
    save=f"{HERE}.planning:save_episode",
)
