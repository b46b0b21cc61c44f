"""Finds people, and other things that move, in a scan.

A small network judges each piece of outline by its shape and by how it has changed. The pieces of a
person vote for their centre, so that two legs, one leg or a body all give one detection.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit, logit

from imsg_ros.model.files import read_arrays
from imsg_ros.perception.features import Pieces
from imsg_ros.perception.points import inside_discs
from imsg_ros.perception.recent_views import LONGEST_THING, WALL
from imsg_ros.perception.view import View
from imsg_ros.support.polyline import norms

WEIGHTS, KIND = Path(__file__).with_name("detector.safetensors"), "detector"
CANDIDATE = 0.2  # the chance from which a piece is worth following
USUAL_ERROR = 0.1  # m, the unit of a vote's expected error
COURSE_ERROR = 0.1  # m by which somebody leaves their course from one scan to the next
UNCHANGED = 0.2  # the most chance that a piece moves, if no space has been taken or given up
LEG = 0.35  # m of outline
CLUTTER_REACH = 1.2  # m from a piece, at which another counts half
USUAL_CLUTTER, LEAST_CLUTTER = 0.85, 0.15  # such pieces, that are neither walls nor people
OWN_REACH = 0.4  # m within which a piece may be the other leg
FAR, FAR_DOUBT = 4.5, 2.0  # m, and log odds a metre beyond: who stands there may be an obstacle
STEADY = 0.3  # the share of the walls that may seem to move, if motion is to be believed
HAS_MOVED = 0.85  # the least chance that is then allowed
SAME_BODY = 0.33  # m between two votes for one person
EXPECTED = 2.0  # log odds that a piece gains where somebody has walked to
ON_THE_MAP = 0.12  # m from an occupied cell
LARGEST_PERSON = 0.35  # m, in radius
ONE_DISC = 0.45  # m, the largest radius of a disc that stands for a whole thing
PART_RADIUS, MIN_RADIUS, MAX_DISCS = 0.25, 0.15, 8


class Verdicts(NamedTuple):
    """The network's, for each piece. The first four are chances."""

    person: np.ndarray
    thing: np.ndarray  # that it moves, and is no person
    moving: np.ndarray
    static: np.ndarray  # that it will stay. Where little is known, this and `moving` are both small
    votes: np.ndarray  # (pieces, 2), where the person's centre would be
    errors: np.ndarray  # m, that are expected of the votes


class Expected(NamedTuple):
    """The people who are being followed."""

    places: np.ndarray
    have_walked: np.ndarray
    tracked: np.ndarray  # (n, 3), the discs of those whom a tracker reports. No thing includes them
    find_again: bool  # whether the lasers are to follow those too


class Detection(NamedTuple):
    centre: np.ndarray
    person: float  # log odds
    moving: float  # likewise
    discs: np.ndarray  # (discs, 3) that cover it, relative to its centre


@cache
def _layers() -> list[tuple[np.ndarray, np.ndarray]]:
    arrays = read_arrays(WEIGHTS, KIND)[0]
    return [(arrays[f"weights{n}"], arrays[f"biases{n}"]) for n in range(len(arrays) // 2)]


def judge(view: View, pieces: Pieces) -> Verdicts:
    values = pieces.features
    for weights, biases in _layers()[:-1]:
        values = np.maximum(values @ weights + biases, 0)
    weights, biases = _layers()[-1]
    person, thing, moving, along, across, doubt = (values @ weights + biases).astype(float).T
    sights = pieces.centres - view.fan.origin
    ranges = norms(sights) + 1e-9
    # Some furniture looks just like legs, but it stands among more, and people keep to the open.
    # So, as in a radar, the bar rises with the clutter nearby. In the open, one faint leg will do.
    apart = cdist(pieces.centres, pieces.centres, "sqeuclidean")
    nearness = (apart > OWN_REACH**2) / (1 + (apart / CLUTTER_REACH**2) ** 2)
    clutter = nearness @ (expit(-person) * (pieces.lengths < WALL) * (pieces.counts > 1))
    prior = np.log(USUAL_CLUTTER / (LEAST_CLUTTER + clutter))
    prior -= FAR_DOUBT * np.maximum(ranges - FAR, 0.0) * expit(-moving)
    thing, moving = expit(thing - np.logaddexp(person, 0.0)), expit(moving)  # A wall scores 0.
    person = (1 - thing) * expit(person + prior)
    # Whatever its shape, a large thing that stands where beams have passed has moved there.
    has_moved = pieces.has_come & (pieces.lengths > LEG) & (pieces.astray.max() < STEADY)
    moving = np.maximum(moving, has_moved * HAS_MOVED)
    thing = np.maximum(thing, has_moved * (HAS_MOVED - person))
    sights /= ranges[:, None]
    votes = pieces.centres + along[:, None] * sights + across[:, None] * sights[:, ::-1] * (-1, 1)
    # A piece of wall between two shadows seems to move with them, but it takes and gives no space.
    believed = np.where(pieces.changed, 1.0, UNCHANGED)
    chances = person, believed * thing, believed * moving, 1 - moving
    return Verdicts(*chances, votes, USUAL_ERROR * np.exp(doubt.clip(-2, 2)))


def detect(
    view: View,
    pieces: Pieces,
    verdicts: Verdicts,
    expected: Expected,
    was_there: np.ndarray,
    costmap: np.ndarray,
) -> list[Detection]:
    """The candidates in one scan, whom a tracker has yet to confirm.

    Args:
        expected: those who have walked stay people when they stop, whatever their shape.
        was_there: (pieces,), what has long been in its place, and so is none of those.
        costmap: (cells, 2). What stands on one is furniture.
    """
    person, thing, moving, _, votes, errors = verdicts
    is_expected = np.zeros(len(votes), bool)
    if len(expected.places):
        # One leg says little of where its owner is, so a doubtful vote leans on their course.
        nearest = cdist(votes, expected.places, "sqeuclidean").argmin(axis=1)
        offsets = expected.places[nearest] - votes
        is_theirs = norms(offsets) < np.minimum(SAME_BODY / 2 + 2 * errors, 1.5 * SAME_BODY)
        votes = votes + (is_theirs * errors**2 / (errors**2 + COURSE_ERROR**2))[:, None] * offsets
        is_expected = is_theirs & expected.have_walked[nearest] & ~was_there
    person = np.where(is_expected, expit(logit(person) + EXPECTED), person)
    if len(costmap):
        (standing,) = ((person > CANDIDATE) & (moving < 0.5) & ~is_expected).nonzero()
        person[standing[cdist(pieces.centres[standing], costmap).min(axis=1) < ON_THE_MAP]] = 0.0
    # One end may be all that shows a long thing to move, so a segment is judged as a whole.
    segments, is_free = pieces.segments, pieces.lengths < LONGEST_THING
    is_free &= ~inside_discs(pieces.centres, expected.tracked)
    is_thing = np.bincount(segments, is_free * (thing - person))[segments] > 0
    things = np.bincount(segments[is_free & is_thing & (thing > CANDIDATE)]).nonzero()[0]
    owned = is_free & (segments == things[:, None])
    (voters,) = ((person > CANDIDATE) & ~owned.any(axis=0)).nonzero()
    if not expected.find_again:
        voters = voters[~inside_discs(votes[voters], expected.tracked)]
    found = _people(view, pieces, verdicts._replace(person=person, votes=votes), voters)
    return [*found, *(_thing(view, pieces, verdicts, own) for own in owned)]


def _people(
    view: View, pieces: Pieces, verdicts: Verdicts, voters: np.ndarray
) -> Iterator[Detection]:
    """One for each place that has more votes than any other near it."""
    if not len(voters):
        return
    person, _, moving, _, votes, errors = (part[voters] for part in verdicts)
    weights = (person / errors) ** 2
    apart = cdist(votes, votes)
    support = np.exp(-((2 * apart / SAME_BODY) ** 2)) @ weights
    peaks = (((apart < SAME_BODY) * support).argmax(axis=1) == np.arange(len(votes))).nonzero()[0]
    owners = apart[:, peaks].argmin(axis=1)
    shares = (owners == np.arange(len(peaks))[:, None]) * (apart[peaks] < 1.5 * SAME_BODY) * weights
    shares /= shares.sum(axis=1, keepdims=True)
    centres, moves, radii = shares @ votes, shares @ moving, np.zeros(len(peaks))
    # A disc covers all hits on somebody who stands, who may yet be furniture. Legs that swing, not.
    owner_of = np.full(len(pieces.centres) + 1, -1)
    owner_of[voters] = np.where(moves[owners] < 0.5, owners, -1)
    (beams,) = (owner_of[pieces.of_beams] >= 0).nonzero()
    owners = owner_of[pieces.of_beams[beams]]
    np.maximum.at(radii, owners, norms(view.beams.points[beams] - centres[owners]))
    discs = np.column_stack([0 * centres, radii.clip(max=LARGEST_PERSON)])[:, None]
    numbers = np.array([logit(shares @ person), logit(moves)]).tolist()
    yield from map(Detection, centres, *numbers, discs)


def _thing(view: View, pieces: Pieces, verdicts: Verdicts, own: np.ndarray) -> Detection:
    outline = view.beams.points[np.append(own, False)[pieces.of_beams]]
    first = outline[norms(outline - outline[0]).argmax()]
    centre = (first + outline[norms(outline - first).argmax()]) / 2
    # Its edges lie somewhere between its last hits and the beams that missed.
    reach = norms(outline - centre).max() + norms(centre - view.fan.origin) * view.beams.spacing / 2
    discs = np.array([(0.0, 0.0, max(reach, MIN_RADIUS))])
    if reach > ONE_DISC:
        parts = pieces.centres[own] - centre
        rows = np.linspace(0, len(parts) - 1, min(len(parts) // 2 + 1, MAX_DISCS)).round()
        discs = np.insert(parts[rows.astype(int)], 2, PART_RADIUS, axis=1)
    return Detection(
        centre, logit(verdicts.person[own].mean()), logit(verdicts.thing[own].max()), discs
    )
