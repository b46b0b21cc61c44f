"""TrajNet++: a JSON object a line, each a scene or one person's position in one frame."""

import json
import re

import numpy as np

from imsg_ros.data.cleaning import MAX_COORDINATE, build_recording, usual_step
from imsg_ros.data.formats import text
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import METRES, Source
from imsg_ros.support.errors import InputError


def is_trajnet(first_lines: list[str]) -> bool:
    return any(re.match(r'\s*\{\s*"(scene|track)"\s*:\s*\{', line) for line in first_lines[:9])


def read_trajnet(source: Source) -> Recording:
    people, rows, rates = [], [], set()
    for number, line in enumerate(text.all_lines(source), 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            if "scene" in entry:
                rates.add(_number(entry["scene"].get("fps") or 0, "fps"))
            elif entry["track"].get("prediction_number") is None:
                track = entry["track"]
                rows.append([_number(track[key], key) for key in "fxy"])
                people.append(str(track["p"]).removesuffix(".0"))
        except KeyError as error:
            raise source.bad_line(number, f"{error} is missing") from error
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise source.bad_line(number, f"it is no TrajNet++ scene or track: {error}") from error
    table = np.array(rows).reshape(-1, 3)
    frames = table[:, 0]
    # A scene's "fps" counts rows a second, whatever the step between their frame numbers.
    step = usual_step(np.unique(people, return_inverse=True)[1], frames, frames[:, None])
    rates = {rate for rate in rates if rate > 0}
    fps = source.choose("fps", rates.pop() * step if len(rates) == 1 and step < np.inf else None)
    if fps is None:
        raise InputError(f"{source.name} does not state one frame rate for its tracks; give --fps")
    positions = table[:, 1:] * METRES[source.choose("unit", "m")]
    return build_recording(source.name, people, frames / fps, positions)


def _number(value: str | float, key: str) -> float:
    if not abs(float(value)) <= (1e20 if key == "f" else MAX_COORDINATE):
        raise ValueError(f"{key!r} is {value}")
    return float(value)
