"""What a replay's report says above its player."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from imsg_ros.benchmark.report.html import Plot, Table
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.world import DT

OPEN_LOOP = (
    "The robot and the people move as they were recorded. At each moment the node's own code is "
    "given what had arrived by then, and the player draws the plan that it made. Its commands "
    "move nothing, so this shows that the inputs are understood and how the planner reacts, and "
    "not how the run would have ended. The player has one entry for each minute."
)
LISTED_STATUSES = 12


def summary(trials: Sequence[Trial]) -> Table:
    # One silence is one row, though its reason counts the seconds.
    statuses = Counter(
        re.sub(r"(?<=no usable message) for [\d.]+ s", "", status)
        for trial in trials
        for status in trial.statuses
    )
    steps = statuses.total()
    listed = dict(statuses.most_common(LISTED_STATUSES))
    for status, count in statuses.items():
        if status not in listed:  # A rare stop must not vanish among common remarks.
            others = f"{status.partition(':')[0]}, for other reasons"
            listed[others] = listed.get(others, 0) + count
    rows = [
        (status, f"{count * DT:.1f}", f"{100 * count / steps:.0f}")
        for status, count in listed.items()
    ]
    people = len({name for trial in trials for name in trial.names})
    note = f"{steps * DT:.1f} s, with no people."
    if people:
        nearest = min(trial.scores["min_distance"] for trial in trials)
        note = (
            f"{steps * DT:.1f} s, with {people} {'person' if people == 1 else 'people'}; "
            f"the nearest came within {nearest:.2f} m of the recorded robot's centre."
        )
    step = np.median(np.concatenate([trial.step_seconds for trial in trials]))
    note += f" The median step took {1000 * step:.0f} ms."
    return Table("What the planner would have done", ("status", "seconds", "%"), rows, note)


def speeds(trials: Sequence[Trial]) -> Plot:
    def draw(figure: Any) -> None:
        times, robot, commands = (
            np.concatenate([getattr(trial, name) for trial in trials])
            for name in ("times", "robot", "commands")
        )
        turn_rate = np.diff(np.unwrap(robot[:, 2]), prepend=robot[0, 2]) / DT
        panels = figure.subplots(2, sharex=True)
        for panel, label, recorded, commanded in zip(
            panels, ("speed, m/s", "turn, rad/s"), (robot[:, 3], turn_rate), commands.T, strict=True
        ):
            panel.plot(times - times[0], recorded, color="#8a94a3", label="recorded")
            panel.plot(times - times[0], commanded, linewidth=1, label="the planner's command")
            panel.set_ylabel(label)
        panels[0].legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
        panels[1].set_xlabel("seconds")

    note = "The recorded robot does not obey, so a turn that it puts off is commanded for longer."
    return Plot("Commands beside what the robot did", draw, note)
