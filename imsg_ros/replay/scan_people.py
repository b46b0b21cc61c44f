"""The people whom the planner's perception finds in a bag's laser scans, with no planning."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from imsg_ros.data.formats.bag.frames import BagFrames
from imsg_ros.interface.checked_inputs import NO_POINTS, CheckedInputs
from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.perception.scan_tracker import WALKED
from imsg_ros.perception.view import Fan, Scan
from imsg_ros.perception.world_model import SENSOR_TIMEOUT, WorldModel
from imsg_ros.robot.motion_model import STEP
from imsg_ros.robot.trail import Trail
from imsg_ros.sensors.detections import People
from imsg_ros.sensors.messages import frame_and_stamp
from imsg_ros.sensors.scans import laser_scan
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError


def walkers_in_scans(frames: BagFrames, topics: list[str], warnings: list[str]) -> list[People]:
    """Each scan's sightings of those who walk at some time, in the bag's fixed frame."""
    sightings: list[tuple[float, dict[Hashable, list[float]]]] = []
    ways: dict[Hashable, list[list[float]]] = defaultdict(list)
    for stamp, crowd in people_in_scans(frames, topics, warnings):
        sightings.append((stamp, seen := {}))
        for name, place in zip(crowd.ids, crowd.histories[:, -1].tolist(), strict=True):
            if not ways[name] or math.dist(place, ways[name][-1]) > 1e-6:  # else only remembered
                seen[name] = place
                ways[name].append(place)
    walkers = {name for name, way in ways.items() if np.ptp(way, axis=0).max() > WALKED}
    reports = []
    for stamp, places in sightings:
        names = tuple(name for name in places if name in walkers)
        reports.append(People(stamp, names, np.reshape([places[n] for n in names], (-1, 2))))
    return reports


def people_in_scans(
    frames: BagFrames, topics: list[str], warnings: list[str]
) -> Iterator[tuple[float, TrackedPeople]]:
    """A stamp, and everybody who is then taken for a person, at about the planner's rate."""
    settings, problems = Settings(people_source="scan"), Counter[str]()
    stamps: dict[str, float] = {}
    total = sum(frames.bag.counts[topic] for topic in topics)
    for entry in progress(frames.entries(topics), "Finding people", total):
        frame, stamp = frame_and_stamp(entry.message.header)
        stamp, name = stamp or frames.stamp_at(entry.time), f"{entry.topic} {frame}"
        if not stamps or stamp < max(stamps.values()) - SENSOR_TIMEOUT:
            world, trail, stamps, time = WorldModel(STEP, 2), Trail(STEP, 2), {}, -math.inf
        if stamp - stamps.get(name, -math.inf) < 0.75 * STEP:
            continue
        fixed, body = frames.odometry_frames or (frames.fixed_frame(frame), frame)
        if frames.tree.ancestry(frame)[-1] != frames.tree.ancestry(body)[-1]:
            problems[
                f"scans are taken to be from {body}, since no TF leads there from {frame}"
            ] += 1
            frame = body
        try:
            laser = frames.tree.lookup(fixed, frame, stamp)
            scan = laser_scan(entry.message, lambda *_, laser=laser: laser)
            for moment in stamp, stamp + scan.sweep:
                robot = RobotState(*frames.tree.lookup(fixed, body, moment).planar(), 0.0)
                if moment > time:
                    trail.add(time := moment, robot)
        except InputError as error:
            problems[f"scans are left out: {error}"] += 1
            continue
        stamps[name], fan = stamp, Fan(*scan.pose, scan.fov, scan.min_range, scan.max_range)
        world.add_scan(name, Scan(stamp, scan.hits, fan, scan.sweep, scan.blind))
        crowd = world.perceive(CheckedInputs(time, robot), trail, NO_POINTS, settings).people
        yield stamp + scan.sweep / 2, crowd.take(crowd.is_person.nonzero()[0])
    warnings += [f"{count} {what}" for what, count in problems.most_common(3)]
