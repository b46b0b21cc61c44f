"""A new model beside the one that it started from, on the data that training held out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.data.recording import Recording
from imsg_ros.data.windows import Windows, cut_windows
from imsg_ros.model.model import Model
from imsg_ros.model.scene import MAX_PEOPLE
from imsg_ros.training.examples import split
from imsg_ros.training.scores.evaluate import scenes_to_score, score_scenes
from imsg_ros.training.scores.tables import NAMES, score_rows

MOST_SCENES = 100
MOST_PEOPLE = 1500  # in all of them
SAMPLES = 48


class Comparison(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    caption: str


def held_out_scenes(recordings: Sequence[Recording], model: Model) -> list[Windows]:
    """An even choice of the held-out moments at which somebody is seen for a whole window."""
    settings = model.settings
    windows = cut_windows(recordings, settings.dt, settings.history, settings.horizon)
    windows = windows.take(split(windows, settings)[1])
    scenes = [scene for scene in scenes_to_score(windows) if len(scene) <= MAX_PEOPLE]
    every = max(len(scenes) / MOST_SCENES, sum(map(len, scenes)) / MOST_PEOPLE, 1)
    return [windows.take(scene) for scene in scenes[:: int(np.ceil(every))]]


def slots_for(scenes: Sequence[Windows]) -> int:
    return max(2, *(len(scene.times) for scene in scenes))


def compare(scenes: Sequence[Windows], model: Model, start: Model | None) -> Comparison:
    result = score_scenes(model, scenes, SAMPLES, slots=slots_for(scenes))
    named: dict[str, Any] = {
        NAMES[line]: result[line] for line in ("constant_velocity", "kalman_filter")
    }
    if start:
        before = score_scenes(start, scenes, SAMPLES, slots=slots_for(scenes))
        named["the starting model"] = before["game"]
    named["the new model"] = result["game"]
    caption = (
        f"Errors are in metres, and pairs are ADE / FDE, over {result['windows']} held-out "
        "windows. The held-out part also chose the best round of training, and tuned the filter."
    )
    return Comparison(*score_rows(named, result["at"]), caption)
