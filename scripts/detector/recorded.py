"""The scans of Leigh, Pineau, Olmedo and Zhang (leg_tracker, ICRA 2015), with labels.

Their lasers stand still while people walk past, so what is nearer than a beam's usual range is
model-labelled as a person. Their scans of furniture have no odometry, so they are matched.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from simulated import PERSON, STATIC, Labelled, Random, xy

from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.perception.view import Fan, View
from imsg_ros.sensors.messages import seconds

PEOPLE = [(f"positive_{number}_extracted.bag", "/training_scan") for number in (1, 2, 3, 4, 6, 7)]
PEOPLE.append(("demo_stationary_simple_environment.bag", "/scan"))
FURNITURE = [("negative_2.bag", f"/{side}_scan") for side in ("left", "right", "rear")]
# Shares of each recording: for training, for choosing thresholds, and for the reported figure.
PARTS = {"training": (0.0, 0.55), "tuning": (0.57, 0.7), "held out": (0.72, 1.0)}
OWN_BODY = 0.85  # m from a laser, within which parts of the wheelchair ride along


class Recording(NamedTuple):
    stamps: np.ndarray
    ranges: np.ndarray  # (scans, beams); infinite for no reading
    angles: np.ndarray
    max_range: float
    legs: list[np.ndarray]  # their labels, for each scan; or none

    def part(self, name: str) -> range:
        return range(*(round(share * len(self.stamps)) for share in PARTS[name]))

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
    return Recording(stamps - stamps[0], ranges, angles, first.range_max, legs)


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


def sequences(data: Path, random: Random) -> Iterator[Iterator[Labelled]]:
    """The training parts, as other lasers would have seen them too."""
    for name, topic in PEOPLE:
        recording = read(data, name, topic)
        truth, rows = _people_in(recording), range(round(0.85 * len(recording.stamps)))
        rows = rows if recording.legs else rows[:500]
        for thinning in (1, 1, 1, 1, 2, 3):
            yield _views(recording, rows, np.zeros((len(rows), 3)), truth, thinning, random)
        for row in rows[::2]:  # As if they stood like that.
            kinds, moving, centres = truth
            frozen = kinds, 0 * moving, centres
            yield _views(
                recording, [row] * 4, np.zeros((4, 3)), frozen, random.choice([1, 1, 2]), random
            )
    for name, topic in FURNITURE:
        recording = read(data, name, topic)
        rows, poses = recording.part("training"), matched_poses(data, name, topic)
        truth = tuple(np.full(recording.ranges.shape, value) for value in (STATIC, 0, np.nan))
        for thinning, odometry in ((1, 1),) * 5 + ((2, 1), (3, 1), (1, 0), (1, 0), (1, 0), (2, 0)):
            yield _views(recording, rows, odometry * poses, truth, thinning, random)


def _people_in(recording: Recording) -> tuple[np.ndarray, ...]:
    """For each beam of each scan: its kind, whether it moves, and the person's centre."""
    ranges = recording.ranges.clip(max=99)
    places, usual = ranges * np.exp(1j * recording.angles), np.percentile(ranges, 80, axis=0)
    lasting = np.abs(ranges - usual) < 0.06
    lasting &= lasting.mean(axis=0) > 0.6
    lasting[np.arange(len(ranges)) % 7 > 0] = False  # It is the same furniture in every scan.
    is_person = (ranges < usual - 0.3) & (places.real < 3.8) & (np.abs(places.imag) < 3.2)
    centres = np.full(ranges.shape, np.nan, complex)
    for row, legs in enumerate(recording.legs):
        is_person[row] = np.abs(places[row, :, None] - legs).min(axis=1) < 0.15
        if len(legs) == 2 and abs(legs[0] - legs[1]) < 0.65:
            centres[row] = legs.mean() * (1 + 0.04 / abs(legs.mean()))  # A label is on the skin.
    kinds = np.where(is_person, PERSON, np.where(lasting, STATIC, np.nan))
    return kinds, np.where(is_person, 1.0, np.where(lasting, 0.0, np.nan)), centres


def _views(
    recording: Recording,
    rows: range | list[int],
    poses: np.ndarray,
    truth: tuple[np.ndarray, ...],
    thinning: int,
    random: Random,
) -> Iterator[Labelled]:
    mirror, noise = random.choice([-1, 1]), random.choice([0.002, 0.004, 0.01])
    scale = random.uniform(0.8, 1.25) * np.array([1, mirror])
    angles, is_frozen = recording.angles, rows[0] == rows[-1]
    for index, row in enumerate(rows):
        beams = np.arange(rows[0] % thinning, len(angles), thinning)
        beams = beams[np.isfinite(recording.ranges[row, beams])]
        ranges = recording.ranges[row, beams] + random.normal(0, noise, len(beams))
        (x, y, yaw), rate = poses[index], (poses[index, 2] - poses[max(index - 1, 0), 2]) / 0.133
        kinds, moving, centres = (part[row, beams] for part in truth)
        hits = xy(complex(x, y) + ranges * np.exp(1j * (yaw + angles[beams]))) * scale
        fan = Fan(*(x, y) * scale, mirror * yaw, np.ptp(angles), 0.03, recording.max_range)
        stamp = 0.2 * index if is_frozen else recording.stamps[row]
        view = View(fan, hits, blur=abs(rate) * random.choice([0.03, 0.1]))
        yield Labelled(stamp, view, kinds, moving, xy(centres) * scale)
