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
from imsg_ros.perception.view import View
from imsg_ros.support.polyline import norms

WEIGHTS, KIND = Path(__file__).with_name("detector.safetensors"), "detector"
CANDIDATE = 0.25  # the chance from which a piece is worth following
USUAL_ERROR = 0.1  # m, the unit of a vote's expected error
COURSE_ERROR = 0.1  # m by which somebody leaves their course from one scan to the next
UNCHANGED = 0.2  # the most chance that a piece moves, if no space has been taken or given up
ASTRAY = 10.0  # log odds against a person as most walls seem to move: then any post seems to walk
LEG = 0.35  # m of outline
USUAL_CLUTTER, CLUTTER_REACH = 1.5, 1.5  # such pieces that are nobody's, within so many metres
SOUND = 0.3  # the share of the walls that may seem to move, with odometry that is believed
HAS_MOVED = 0.85  # the least chance that is then allowed
SAME_BODY = 0.33  # m between two votes for one person
EXPECTED = 4.0  # log odds that a piece gains where somebody has walked to
ON_THE_MAP = 0.12  # m from an occupied cell
LARGEST_PERSON = 0.35  # m, in radius
MAX_LENGTH = 3.5  # m of outline; anything longer is a wall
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
    # Among the legs of tables, a thing of a leg's size is seldom somebody's. In the open, it is.
    is_small = pieces.lengths < LEG
    # A wall that is seen at a slant falls into single hits, which are no posts.
    is_post = is_small & (person < 0) & (np.bincount(pieces.of_beams + 1, minlength=1)[1:] > 1)
    clutter = (cdist(pieces.centres, pieces.centres[is_post]) < CLUTTER_REACH).sum(axis=1) - is_post
    person += is_small * np.log(USUAL_CLUTTER / (clutter + 1))
    person -= ASTRAY * max(pieces.astray[0] - SOUND, 0.0)
    total = np.logaddexp(np.logaddexp(person, thing), 0.0)  # Against these two, a wall scores 0.
    person, thing, moving = np.exp(person - total), np.exp(thing - total), expit(moving)
    # Whatever its shape, a large thing that stands where beams have passed has moved there.
    has_moved = pieces.has_come & ~is_small & (pieces.astray.max() < SOUND)
    moving = np.maximum(moving, has_moved * HAS_MOVED)
    thing = np.maximum(thing, has_moved * (HAS_MOVED - person))
    sights = pieces.centres - view.fan.origin
    sights /= norms(sights)[:, None] + 1e-9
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
    segments, is_free = pieces.segments, pieces.lengths < MAX_LENGTH
    is_free &= ~inside_discs(pieces.centres, expected.tracked)
    is_thing = np.bincount(segments, is_free * (thing - person))[segments] > 0
    things = np.bincount(segments[is_free & is_thing & (thing > CANDIDATE)]).nonzero()[0]
    owned = is_free & (segments == things[:, None])
    (voters,) = ((person > CANDIDATE) & ~owned.any(axis=0)).nonzero()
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
