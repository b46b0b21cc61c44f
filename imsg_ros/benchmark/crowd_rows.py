"""The crowd scenarios as a command names them: one at a time, or in groups."""

import sys
from collections.abc import Sequence
from pathlib import Path

from imsg_ros.benchmark.batch import choose, digest
from imsg_ros.simulation.crowds import scenarios
from imsg_ros.simulation.crowds.scenarios import REPLAYS, find_recording, recording_file
from imsg_ros.support.errors import InputError

# By the word for `--scenarios`: the title in a report, and the rows.
GROUPS: dict[str, tuple[str, tuple[str, ...]]] = {
    "open": ("open crowds", scenarios.OPEN_CROWDS),
    "dense": ("dense crowds", scenarios.DENSE_CROWDS),
    "late": ("people who look up late", scenarios.LATE),
    "stop": ("people who stop dead", scenarios.STOP),
    "encounters": ("encounters", tuple(scenarios.ENCOUNTERS)),
    "layouts": ("layouts", scenarios.LAYOUTS),
    "other-walkers": ("other walkers", scenarios.OTHER_WALKERS),
    "held-out": ("held-out walkers", scenarios.HELD_OUT),
    "crowdnav": ("CrowdNav++'s world", scenarios.CROWDNAV),
    "crossings": ("ten crossings", scenarios.CROSSINGS),
    "rooms": ("furnished rooms", scenarios.ROOMS),
}
NEVER_TUNED = (*scenarios.HELD_OUT, *scenarios.CROWDNAV)
# These are pooled with no other row. The tuner takes none: it crosses one crowd to one goal.
APART = (*NEVER_TUNED, *scenarios.CROSSINGS, *scenarios.ROOMS)
# Most real walkers give way, and about half of those do so late: see `scripts/measure_giving_way`.
TUNING_MIX = (
    "30-all", "standing", "head-on", "30-late", "60-late", "30-stop",
    "30-half", "poor-tracker", "doorway", "lobby", "30-none", "students003",
)  # fmt: skip


def available(
    words: Sequence[str], data: Path | None, tuning: bool, insist: bool = True
) -> tuple[list[str], dict[str, str], list[str]]:
    """The rows that can run, the digests of their recordings, and a line for each other.

    No `words` mean all rows. One that cannot run is an error only if it was named itself, and
    the caller will `insist`.
    """
    if data is not None and not data.is_dir():
        raise InputError(f"{data} (--data or IMSG_DATA) is not a folder")
    chosen = choose(words, dict.fromkeys([*GROUPS, *scenarios.SCENARIOS]), "scenario")
    wanted = {row for word in chosen for row in (GROUPS[word][1] if word in GROUPS else [word])}
    if tuning and words and (held_out := wanted.intersection(NEVER_TUNED)):
        raise InputError(f"nothing is ever tuned on {', '.join(sorted(held_out))}")
    wanted.difference_update(NEVER_TUNED if tuning else ())
    rows, recordings, skipped = [], {}, []
    for name in filter(wanted.__contains__, scenarios.SCENARIOS):
        if name in REPLAYS:
            path = find_recording(name, data, tuning)
            if path is None:
                missing = f"no {recording_file(name, tuning)} under --data or IMSG_DATA"
                if insist and words and name in chosen:
                    raise InputError(f"{name} cannot run: there is {missing}")
                skipped.append(f"Skipped {name}: there is {missing}.")
                print(skipped[-1], file=sys.stderr)
                continue
            recordings[name] = digest(path.read_bytes())
        rows.append(name)
    return rows, recordings, skipped
