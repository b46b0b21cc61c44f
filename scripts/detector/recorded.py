"""The scans of Leigh, Pineau, Olmedo and Zhang (leg_tracker, ICRA 2015), with labels.

Their lasers stand still while people walk past, so what is nearer than a beam's usual range is
model-labelled as a person. Their scans of furniture have no odometry, so they are matched.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening
from scipy.spatial import KDTree
from simulated import PERSON, STATIC, Labelled, Random, cast, darkness, echoes, person, turn, xy

from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.perception.view import Fan, View
from imsg_ros.sensors.messages import seconds

PEOPLE = [(f"positive_{number}_extracted.bag", "/training_scan") for number in (1, 2, 3, 4, 6, 7)]
PEOPLE.append(("demo_stationary_simple_environment.bag", "/scan"))
FURNITURE = [("negative_2.bag", f"/{side}_scan") for side in ("left", "right", "rear")]
# Shares of each recording: for training, for choosing thresholds, and for the reported figure.
PARTS = {"training": (0.0, 0.55), "tuning": (0.57, 0.7), "held out": (0.72, 1.0)}
STRETCH, PERIOD = 9, 0.133  # scans, and the seconds between two
RANGE, KIND, MOVING, CENTRE = range(4)  # what is known of a beam; all in the laser's frame
ELBOW_ROOM = 0.15  # m between somebody who is pasted and the furniture
OWN_BODY = 0.85  # m from a laser, within which parts of the wheelchair ride along


class Recording(NamedTuple):
    stamps: np.ndarray
    ranges: np.ndarray  # (scans, beams); infinite for no reading
    angles: np.ndarray
    max_range: float
    has_people: bool
    legs: list[np.ndarray]  # their labels, for each scan; or none

    def part(self, name: str) -> range:
        shares = PARTS[name]
        if self.has_people:  # No figure is reported of the people.
            shares = (0.0, 0.8) if name == "training" else (0.8, 1.0)
        return range(*(round(share * len(self.stamps)) for share in shares))

    def hits(self, index: int) -> np.ndarray:
        read = np.isfinite(self.ranges[index])
        return self.ranges[index, read] * np.exp(1j * self.angles[read])


@cache
def read(data: Path, name: str, topic: str) -> Recording:
    with open_bag(Source(data / "legs" / name, name)) as bag:
        scans = [entry.message for entry in bag.entries([topic])]
        labels = [entry.message.poses for entry in bag.entries(["/leg_cluster_positions"])]
    first, ranges = scans[0], np.array([scan.ranges for scan in scans], float)
    ranges[~((ranges >= first.range_min) & (ranges < first.range_max))] = np.inf
    angles = first.angle_min + first.angle_increment * np.arange(ranges.shape[1])
    legs = [np.array([complex(p.position.x, p.position.y) for p in poses]) for poses in labels]
    stamps = np.array([seconds(scan.header.stamp) for scan in scans])
    return Recording(
        stamps - stamps[0], ranges, angles, first.range_max, (name, topic) in PEOPLE, legs
    )


@cache
def matched_poses(data: Path, name: str, topic: str) -> np.ndarray:
    """(scans, 3), by point-to-line ICP from each scan to the one before."""
    recording, poses, step = read(data, name, topic), [np.zeros(3)], np.zeros(3)
    for index in range(1, len(recording.stamps)):
        old, new = (
            hits[np.abs(hits) > OWN_BODY] for hits in map(recording.hits, (index - 1, index))
        )
        normals = 1j * (np.roll(old, 2) - np.roll(old, -2))
        normals, tree = normals / np.abs(normals), KDTree(xy(old))
        for scale in (0.3, 0.2, 0.1, 0.1, 0.05, 0.05, 0.03, 0.03):
            moved = complex(*step[:2]) + new[::2] * np.exp(1j * step[2])
            distances, nearest = tree.query(xy(moved))
            across, weights = normals[nearest].conj(), 1 / (1 + (distances / scale) ** 2)
            slopes = (
                np.real(across * np.array([0 * moved + 1, 0 * moved + 1j, 1j * moved])) * weights
            )
            step = (
                step
                + np.linalg.lstsq(slopes.T, np.real(across * (old[nearest] - moved)) * weights)[0]
            )
        move = complex(*step[:2]) * np.exp(1j * poses[-1][2])
        poses.append(poses[-1] + (move.real, move.imag, step[2]))
    return np.array(poses)


def sequences(data: Path, random: Random, count: int, part: str = "training") -> Iterator[Iterator]:
    """Short stretches of the recordings, into which people are pasted.

    People were recorded only by lasers that stood, and furniture by ones that moved. Kept apart,
    they would teach that nobody is ever seen from a moving robot.
    """
    for _ in range(count):
        has_moved = random.random() < 0.8
        name, topic = random.choice(FURNITURE if has_moved else PEOPLE).tolist()
        recording = read(data, name, topic)
        rows = _stretch(recording, part, random)
        poses = matched_poses(data, name, topic)[rows] if has_moved else np.zeros((len(rows), 3))
        scans = np.zeros((4, len(rows), len(recording.angles)), complex)
        scans[RANGE], scans[CENTRE] = recording.ranges[rows], np.nan
        if not has_moved:
            scans = _labelled(data, name, topic)[:, rows]
        turns = np.exp(1j * (poses[:, 2:] + recording.angles))
        room = (poses[:, :2] @ (1, 1j))[:, None] + scans[RANGE].real.clip(max=99) * turns
        if random.random() < 0.3:  # Outdoors, most beams meet nothing.
            squares = np.floor(xy(room) / 2.5 + random.random(2)) @ (1, 2)
            scans[RANGE][squares % 3 != random.integers(3)] = np.inf
        tree = KDTree(xy(room[-1, np.isfinite(scans[RANGE, -1])]))
        for _ in range(random.integers(8)):
            people = list(_recorded_people(data, part, poses[-1], random))
            if tree.query(xy(people[-1][0]))[0].min(initial=np.inf) > ELBOW_ROOM:
                _paste(scans, people, poses, recording.angles)
        if random.random() < 0.3:
            _add_simulated(scans, poses, recording.angles, tree, random)
        yield _views(scans, poses, recording, random)


def _stretch(recording: Recording, part: str, random: Random) -> np.ndarray:
    """The rows of some scans that follow each other."""
    while True:
        rows = random.choice(recording.part(part)[: 1 - STRETCH]) + np.arange(STRETCH)
        if np.diff(recording.stamps[rows]).max() < 0.2:
            return rows


@cache
def _labelled(data: Path, name: str, topic: str) -> np.ndarray:
    """(4, scans, beams), of a laser that stood."""
    recording = read(data, name, topic)
    ranges = recording.ranges.clip(max=99)
    places, usual = ranges * np.exp(1j * recording.angles), np.percentile(ranges, 80, axis=0)
    lasting = np.abs(ranges - usual) < 0.06
    lasting &= lasting.mean(axis=0) > 0.6
    is_person = (ranges < usual - 0.3) & (places.real < 3.8) & (np.abs(places.imag) < 3.2)
    is_person = binary_opening(is_person, np.ones((1, 3)))  # Edges flicker.
    centres = np.full(ranges.shape, np.nan, complex)
    for row, legs in enumerate(recording.legs):
        is_person[row] = np.abs(places[row, :, None] - legs).min(axis=1) < 0.15
        if len(legs) == 2 and abs(legs[0] - legs[1]) < 0.65:
            centres[row] = legs.mean() * (1 + 0.04 / abs(legs.mean()))  # A label is on the skin.
    kinds = np.where(is_person, PERSON, np.where(lasting, STATIC, np.nan))
    return np.array(
        [recording.ranges, kinds, kinds == PERSON, np.where(is_person, centres, np.nan)]
    )


def _recorded_people(data: Path, part: str, pose: np.ndarray, random: Random) -> Iterator[tuple]:
    """For each scan, points on people round this pose, whether they move, and their centres."""
    name, topic = random.choice(PEOPLE + PEOPLE[-1:] * 2).tolist()
    recording, stand = read(data, name, topic), random.random() < 0.2
    rows = _stretch(recording, part, random)
    facing = np.exp(1j * (pose[2] + random.uniform(-2.3, 2.3))) * random.uniform(0.85, 1.2)
    for row in [rows[-1]] * STRETCH if stand else rows:
        ranges, kinds, _, centres = _labelled(data, name, topic)[:, row]
        own = kinds == PERSON
        points, centres = ranges[own].real * np.exp(1j * recording.angles[own]), centres[own]
        (joined,) = (np.abs(np.diff(points)) < 0.08).nonzero()  # A nearer laser needs more points.
        points = np.append(points, (points[joined] + points[joined + 1]) / 2)
        centres = np.append(centres, centres[joined])
        yield complex(*pose[:2]) + facing * points, not stand, complex(*pose[:2]) + facing * centres


def _paste(scans: np.ndarray, people: list, poses: np.ndarray, angles: np.ndarray) -> None:
    for row, ((x, y, yaw), (points, moves, centres)) in enumerate(zip(poses, people, strict=True)):
        points, centres = ((each - complex(x, y)) * np.exp(-1j * yaw) for each in (points, centres))
        beams = np.rint((np.angle(points) - angles[0]) / (angles[1] - angles[0])).astype(int)
        for point in ((beams >= 0) & (beams < len(angles))).nonzero()[0]:
            if 0.2 < abs(points[point]) < scans[RANGE, row, beams[point]].real - 0.02:
                scans[:, row, beams[point]] = abs(points[point]), PERSON, moves, centres[point]


def _add_simulated(
    scans: np.ndarray, poses: np.ndarray, angles: np.ndarray, tree: KDTree, random: Random
) -> None:
    at_shins, bodies = random.random() < 0.5, []
    for _ in range(3):
        place = complex(*poses[-1, :2]) + random.uniform(1, 5) * turn(random)
        velocity = random.choice([0, 1]) * random.uniform(0.3, 1.6) * turn(random)
        if tree.query(xy(np.array([place])))[0][0] > 3 * ELBOW_ROOM:
            bodies.append(person(random, place, at_shins, velocity))
    for row, (x, y, yaw) in enumerate(poses):
        time = PERIOD * (row - STRETCH)
        ranges, met = cast(bodies, time, complex(x, y), yaw + angles)
        for number, body in enumerate(bodies):
            beams = (met == number) & (ranges < scans[RANGE, row].real)
            centre = (body.place + time * body.velocity - complex(x, y)) * np.exp(-1j * yaw)
            scans[RANGE, row, beams] = random.normal(ranges[beams], 0.006)
            scans[KIND:, row, beams] = [[PERSON], [body.velocity != 0], [centre]]


def _views(
    scans: np.ndarray, poses: np.ndarray, recording: Recording, random: Random
) -> Iterator[Labelled]:
    """As another laser would have seen them, with better or worse odometry."""
    mirror, noise = random.choice([-1, 1]), random.choice([0.002, 0.004, 0.01])
    scale, angles = random.uniform(0.8, 1.25) * np.array([1, mirror]), recording.angles
    thinning, period = random.choice([1, 1, 1, 1, 2, 3]), random.uniform(0.09, 0.17)
    missed, allowed = random.choice([0, 0, 0, 0.05, 0.2]), random.choice([0.01, 0.03, 0.1])
    poses = (poses - poses[0]) * random.choice([1, 1, 1, 1, 0.9, 0]) + poses[0]
    poses += random.normal(0, random.choice([0, 0.002, 0.006]), poses.shape)
    rates, dark = np.gradient(poses[:, 2], PERIOD), darkness(random)
    for row, (x, y, yaw) in enumerate(poses):
        beams = np.arange(0, len(angles), thinning)
        beams = beams[np.isfinite(scans[RANGE, row, beams]) & (random.random(len(beams)) >= missed)]
        is_lit = echoes(scans[RANGE, row, beams].real, dark, random)
        beams = beams[is_lit | (scans[KIND, row, beams] != PERSON)]
        ranges, kinds, moving, centres = scans[:, row, beams]
        hits = random.normal(ranges.real, noise) * np.exp(1j * angles[beams])
        hits, centres = (xy(complex(x, y) + each * np.exp(1j * yaw)) for each in (hits, centres))
        fan = Fan(*(x, y) * scale, mirror * yaw, np.ptp(angles), 0.03, recording.max_range)
        view = View(fan, hits * scale, blur=abs(rates[row]) * allowed)
        yield Labelled(row * period, view, kinds.real, moving.real, centres * scale)
