"""What a replay's report says: when the robot would have slowed, and why."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, groupby
from typing import Any

import numpy as np

from imsg_ros.benchmark.report.html import Plot, Table, Times
from imsg_ros.benchmark.report.long_run import Moment, Part, clock
from imsg_ros.replay.slowing import GATHERING_SPEED, SLOW
from imsg_ros.simulation.world import DT

OPEN_LOOP = (
    "The robot and the people move as they were recorded. At each moment the node's own code is "
    "given what had arrived by then, and the player draws the plan that it made. Its commands "
    "move nothing, so this shows that the inputs are understood and how the planner reacts, and "
    "not how the run would have ended."
)
LISTED_STATUSES, LISTED_TIMES = 12, 4
BRIDGED = 3  # quick steps between two slow ones, which do not part them
STOPS = ("an input", "the goal")  # Each is a moment of its own, however soon another follows.


def slowings(parts: Sequence[Part]) -> list[Moment]:
    """Each stretch of slow commands, under its commonest cause."""
    kinds = [kind for part in parts for kind in part.kinds]
    statuses = [status for part in parts for status in part.statuses]
    speeds = np.abs(np.concatenate([part.commands[:, 0] for part in parts]))
    stretches: list[list[int]] = []
    for step, kind in enumerate(kinds):
        if not kind:
            continue
        last = stretches[-1][-1] if stretches else -np.inf
        if step - last > BRIDGED + 1 or _stop(kind) != _stop(kinds[int(last)]):
            stretches.append([])
        stretches[-1].append(step)
    moments = []
    for steps in stretches:
        # Speeding up again is the end of every slowing, and the cause of none.
        if telling := [step for step in steps if kinds[step] != GATHERING_SPEED]:
            kind = Counter(kinds[step] for step in telling).most_common(1)[0][0]
            own = [step for step in telling if kinds[step] == kind]
            status = Counter(_timeless(statuses[step]) for step in own).most_common(1)[0][0]
            shown = next(step for step in own if _timeless(statuses[step]) == status)
            first, last, least = steps[0], steps[-1], speeds[steps].min()
            depth = f"down to {least:.2f} m/s" if least >= 0.005 else "to a stop"
            facts = f"{(last - first + 1) * DT:.1f} s, {depth}"
            moments.append(
                Moment(shown, first, last, kind, status.removeprefix("driving: "), facts)
            )
    return moments


def _stop(kind: str) -> str:
    return kind if kind in STOPS else ""


def _timeless(status: str) -> str:
    """One silence is one status, though its reason counts the seconds."""
    return re.sub(r"(?<=no usable message) for [\d.]+ s", "", status)


def _nameless(status: str) -> str:
    status = re.sub(r"for moving object [^;]*", "for a moving object", _timeless(status))
    return re.sub(r"for person [^;]*", "for a person", status)


def summary(parts: Sequence[Part], moments: Sequence[Moment]) -> Table:
    statuses = [_nameless(status) for part in parts for status in part.statuses]
    listed = dict(Counter(statuses).most_common(LISTED_STATUSES))
    # A rare stop must not vanish among common remarks.
    statuses = [s if s in listed else f"{s.partition(':')[0]}, for other reasons" for s in statuses]
    times, spells = clock(parts), dict[str, list[list[int]]]()
    for status, steps in groupby(range(len(statuses)), statuses.__getitem__):
        spells.setdefault(status, []).append(list(steps))
    rows = []
    for status, count in Counter(statuses).most_common():
        longest = sorted(spells[status], key=len, reverse=True)[:LISTED_TIMES]
        starts = Times(sorted(times[steps[0]] for steps in longest))
        share = 100 * count / len(statuses)
        rows.append((status, f"{count * DT:.1f}", f"{share:.0f}", len(spells[status]), starts))
    header = ("status", "seconds", "%", "spells", "the longest begin at, s")
    return Table("What the planner would have done", header, rows, _note(parts, moments))


def _note(parts: Sequence[Part], moments: Sequence[Moment]) -> str:
    seconds = sum(len(part.times) for part in parts) * DT
    reported = (np.isfinite(part.people[..., 0]) & ~part.unseen for part in parts)
    people = {
        name
        for part, seen in zip(parts, reported, strict=True)
        for name in compress(part.names, seen.any(axis=0))
    }
    note = f"{seconds:.1f} s, with no people."
    if people:
        nearest = min(part.scores["min_distance"] for part in parts)
        note = (
            f"{seconds:.1f} s, with {len(people)} {'person' if len(people) == 1 else 'people'}; "
            f"the nearest came within {nearest:.2f} m of the recorded robot's centre."
        )
    often = {0: "at no time", 1: "once"}.get(len(moments), f"{len(moments)} times")
    step = np.median(np.concatenate([part.step_seconds for part in parts]))
    return (
        f"{note} It would have slowed to under {100 * SLOW:.0f} % of its top speed {often}. "
        '"Probably" marks a cause that is inferred from the plan\'s costs. '
        f"The median step took {1000 * step:.0f} ms."
    )


def speeds(parts: Sequence[Part], moments: Sequence[Moment]) -> Plot:
    def draw(figure: Any) -> None:
        times = clock(parts)
        robot = np.concatenate([part.robot for part in parts])
        commands = np.concatenate([part.commands for part in parts])
        turn_rate = np.diff(np.unwrap(robot[:, 2]), prepend=robot[0, 2]) / DT
        panels = figure.subplots(2, sharex=True)
        for panel, label, recorded, commanded in zip(
            panels, ("speed, m/s", "turn, rad/s"), (robot[:, 3], turn_rate), commands.T, strict=True
        ):
            panel.plot(times, recorded, color="#8a94a3", label="recorded")
            panel.plot(times, commanded, linewidth=1, label="the planner's command")
            panel.set_ylabel(label)
        bands = [(times[m.first], times[m.last] - times[m.first] + DT) for m in moments]
        across = panels[0].get_xaxis_transform()
        panels[0].broken_barh(bands, (0, 1), transform=across, color="#fbdcb8", label="slow")
        panels[0].legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
        panels[1].set_xlabel("seconds")

    note = (
        "A click leads the player to that moment. The recorded robot does not obey, so a turn that "
        "it puts off is commanded for longer."
    )
    return Plot("Commands beside what the robot did", draw, note, follows_clock=True)
