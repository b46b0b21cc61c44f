"""What one trial is worth. Everybody moves in a straight line between two steps."""

import math

import numpy as np

from imsg_ros.benchmark.manners import STANDING_SPEED, manners
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import SHIELD_REASON
from imsg_ros.simulation.walls import body_to_walls, distance_to_segments

STANDING_TIME = 1.0  # s
FAST_APPROACH = 0.3  # m/s


def score(trial: Trial, goal_tolerance: float) -> dict[str, float]:
    """The scores of a trial; NaN where one does not apply.

    Standing still must not pay: `time` is the whole trial's, `success` needs an arrival, and only
    a robot that arrived has a `clearance` and a smoothness.
    """
    arrived = math.dist(trial.robot[-1, :2], trial.goals[-1]) <= goal_tolerance
    distances = distances_to_people(trial)
    reach = trial.robot_radius + trial.person_radius
    touching = distances < reach
    first_touch = touching & (touching.cumsum(axis=0) == 1)
    velocities = robot_velocities(trial)
    approach = approach_speed(trial, velocities, first_touch)
    moving = np.hypot(*velocities.T) > STANDING_SPEED
    wall_contact = body_to_walls(trial.robot, trial.footprint, trial.robot_radius, trial.walls) <= 0
    contact = touching.any() or wall_contact
    nearest = distances.min(initial=math.inf)
    nearest = nearest if math.isfinite(nearest) else math.nan
    steering, acceleration = (
        roughness(trial.times, trial.robot) if arrived else (math.nan, math.nan)
    )
    timed = trial.step_seconds[np.isfinite(trial.step_seconds)]
    scores = {
        "success": arrived and not contact,
        "arrived": arrived,
        "time": trial.times[-1] - trial.times[0],
        "contact": contact,
        "people_touched": first_touch.sum(),
        "moving_contact": first_touch[moving].any(),
        "approach_contact": approach > STANDING_SPEED,
        "fast_contact": approach > FAST_APPROACH,
        "approach_speed": approach,
        "standing_contact": (first_touch & standing(trial)).any(),
        "wall_contact": wall_contact,
        "min_distance": nearest,
        "clearance": nearest - reach if arrived else math.nan,
        "path_length": np.linalg.norm(np.diff(trial.robot[:, :2], axis=0), axis=1).sum(),
        "steering": steering,
        "acceleration": acceleration,
        "shielded": sum(SHIELD_REASON in text for text in trial.statuses) / len(trial.times),
        "step_ms": 1000 * np.median(timed) if len(timed) else math.nan,
        **manners(trial, velocities, distances - reach),
    }
    return {name: float(value) for name, value in scores.items()}


def distances_to_people(trial: Trial) -> np.ndarray:
    """(steps, people): the least distance of centres since the step before; infinite if absent."""
    now = trial.people - trial.robot[:, None, :2]
    before = np.concatenate([now[:1], now[:-1]])
    swept = distance_to_segments(np.zeros(2), np.where(np.isnan(before), now, before), now)
    return np.where(np.isnan(swept), np.inf, swept)


def robot_velocities(trial: Trial) -> np.ndarray:
    """(steps, 2), since the step before. Positions show sideways motion, and `speed` does not."""
    _, _, yaw, speed = trial.robot[0]
    later = np.diff(trial.robot[:, :2], axis=0) / np.diff(trial.times).clip(1e-9)[:, None]
    return np.vstack([(speed * math.cos(yaw), speed * math.sin(yaw)), later])


def approach_speed(trial: Trial, velocities: np.ndarray, touches: np.ndarray) -> float:
    """The robot's greatest speed towards a person at the `touches` (steps, people); NaN if none.

    Their direction is taken at the step before, since a deep overlap can turn it round.
    """
    steps, people = np.nonzero(touches)
    before = np.maximum(steps - 1, 0)
    before = np.where(np.isnan(trial.people[before, people, 0]), steps, before)
    offsets = trial.people[before, people] - trial.robot[before, :2]
    speeds = (velocities[steps] * offsets).sum(axis=1) / np.hypot(*offsets.T).clip(1e-9)
    return float(speeds.max(initial=0.0)) if len(speeds) else math.nan


def standing(trial: Trial) -> np.ndarray:
    """(steps, people): who has stayed where they were for the last `STANDING_TIME`."""
    earlier = np.searchsorted(trial.times, trial.times - STANDING_TIME - 1e-6)
    moved = np.linalg.norm(trial.people - trial.people[earlier], axis=-1)
    return moved < STANDING_SPEED * (trial.times - trial.times[earlier])[:, None]


def roughness(times: np.ndarray, robot: np.ndarray) -> tuple[float, float]:
    """The root mean square of the body's angular and linear acceleration."""
    intervals = np.diff(times)
    if len(intervals) < 2 or intervals.min() <= 0:
        return math.nan, math.nan
    turn_rates = np.diff(np.unwrap(robot[:, 2])) / intervals
    angular = np.diff(turn_rates) / intervals[1:]
    linear = np.diff(robot[:, 3]) / intervals
    return math.sqrt(np.mean(angular**2)), math.sqrt(np.mean(linear**2))
