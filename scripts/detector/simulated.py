"""Random places, lasers and people for the detector to learn from. Places are complex numbers."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from imsg_ros.perception.view import Fan, View
from imsg_ros.simulation.lidar import leg_offset, step_length
from imsg_ros.simulation.occlusion import beam_ranges

STATIC, PERSON, THING = range(3)
SCANS = 5  # of each place
Random = np.random.Generator
NO_WALLS, NO_DISCS = np.empty((0, 2), complex), np.empty((0, 2), complex)


class Body(NamedTuple):
    kind: int
    place: complex
    velocity: complex
    parts: Callable[[float], tuple[np.ndarray, np.ndarray]]  # walls (n, 2); discs' centres, radii
    is_round: bool = False  # it might be somebody, so it has a centre to vote for
    glossy: float = math.pi  # rad from the normal within which it answers


class Labelled(NamedTuple):
    """A view, and for each hit the truth. NaN is unknown."""

    stamp: float
    view: View
    kinds: np.ndarray
    moving: np.ndarray
    centres: np.ndarray


def turn(random: Random) -> complex:
    return np.exp(1j * random.uniform(0, math.tau))


def polygon(corners: np.ndarray) -> np.ndarray:
    return np.column_stack([corners, np.roll(corners, 1)])


def corners_of(length: float, width: float) -> np.ndarray:
    return np.array([1, -1, -1, 1]) * length / 2 + 1j * np.array([1, 1, -1, -1]) * width / 2


def discs(centres: np.ndarray | list, radii: np.ndarray | float) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(centres, radii)).astype(complex)


def rigid(walls: np.ndarray = NO_WALLS, rounds: np.ndarray = NO_DISCS) -> Callable:
    return lambda _: (walls, rounds)


def person(random: Random, place: complex, at_shins: bool, velocity: complex) -> Body:
    uniform, speed = random.uniform, abs(velocity)
    facing = velocity / speed if speed else turn(random)
    if at_shins and random.random() < 0.94:  # The others wear something long.
        radii = uniform(0.04, 0.095) * uniform(0.9, 1.1, 2)
        stance, phase = max(uniform(0.06, 0.17), radii.max() * 0.9), uniform(0, math.tau)
        swing = uniform(0.5, 1.35) if random.random() < 0.92 else 0.0
        askew = random.normal(0, 0.05) * (swing == 0 or speed == 0)

        def legs(time: float) -> tuple[np.ndarray, np.ndarray]:
            offset = leg_offset(phase + math.pi * speed * time / step_length(speed), speed, stance)
            offset = (swing * offset.real + askew + 1j * offset.imag) * facing
            return NO_WALLS, discs([offset, -offset], radii)

        return Body(PERSON, place, velocity, legs)
    if speed and random.random() < (0.6 if at_shins else 0.3):  # At rest, this is a pillar.
        return Body(PERSON, place, velocity, rigid(rounds=discs([0j], uniform(0.14, 0.29))))
    depth, width, angles = uniform(0.09, 0.17), uniform(0.17, 0.28), np.arange(16) * math.tau / 16
    trunk = polygon((depth * np.cos(angles) + 1j * width * np.sin(angles)) * facing)
    arm = (random.normal(0, 0.02 + 0.06 * speed) + 1j * (width + 0.04)) * facing
    arms = discs([arm, -arm], uniform(0.03, 0.05)) if random.random() < 0.5 else NO_DISCS
    return Body(PERSON, place, velocity, rigid(trunk, arms))


def thing(random: Random, place: complex) -> Body:
    """A cart, a robot or a trolley on thin legs."""
    uniform, facing, choice = random.uniform, turn(random), random.random()
    corners = corners_of(uniform(0.3, 1.0 if choice < 0.7 else 2.6), uniform(0.3, 0.8)) * facing
    parts = rigid(polygon(corners))
    if choice < 0.25:
        parts = rigid(rounds=discs([0j], uniform(0.32, 0.55)))
    elif choice < 0.35:
        parts = rigid(rounds=discs(corners, uniform(0.01, 0.035)))
    elif choice > 0.92:
        parts = rigid(corners[None, :2])
    return Body(THING, place, facing * uniform(0.25, 1.6), parts)


def furniture(random: Random, place: complex, at_shins: bool) -> Body:
    uniform, facing = random.uniform, turn(random)
    kinds = ["legs", "post", "pillar", "box", "panel", "bush", "railing"]
    kind = random.choice(
        kinds, p=np.array([35 if at_shins else 5, 10, 12, 22, 10, 6, 5]) / (100 if at_shins else 70)
    )
    if kind in ("legs", "post", "railing"):
        size, count = math.exp(uniform(math.log(0.008), math.log(0.045))), random.integers(4, 12)
        feet = corners_of(uniform(0.33, 0.55) * random.choice([1, 1, 2.5]), uniform(0.33, 0.75))
        if kind == "post":
            feet, size = np.zeros(1), uniform(0.01, 0.11)
        elif kind == "railing":
            feet = np.arange(count) * uniform(0.1, 0.6)
        if random.random() < 0.6:
            return Body(STATIC, place, 0, rigid(rounds=discs(feet * facing, size)))
        walls = [polygon((foot + corners_of(2 * size, 2 * size)) * facing) for foot in feet[:4]]
        return Body(STATIC, place, 0, rigid(np.concatenate(walls)))
    if kind == "pillar":
        return Body(STATIC, place, 0, rigid(rounds=discs([0j], uniform(0.1, 0.55))), True)
    if kind == "bush":
        twigs = random.normal(0, uniform(0.08, 0.35), (25, 2)) @ (1, 1j)

        def swaying(_: float) -> tuple[np.ndarray, np.ndarray]:
            return NO_WALLS, discs(twigs + random.normal(0, 0.012, (25, 2)) @ (1, 1j), 0.015)

        return Body(STATIC, place, 0, swaying)
    corners = corners_of(*np.exp(uniform(math.log(0.15), math.log(1.8), 2))) * facing
    if kind == "box":
        return Body(STATIC, place, 0, rigid(polygon(corners)))
    glossy = uniform(0.08, 0.6) if random.random() < 0.4 else math.pi
    return Body(STATIC, place, 0, rigid(2.5 * corners[None, :2]), glossy=glossy)


def draw_bodies(random: Random) -> list[Body]:
    uniform, at_shins, bodies = random.uniform, random.random() < 0.62, []
    halves, indoors, facing = np.exp(uniform(-0.4, 2.3, 2)), random.random() < 0.65, turn(random)
    halves = np.maximum(halves, (3.0, 0.0)) if indoors else np.full(2, uniform(3, 10))
    middle = uniform(-1, 1, 2) * (halves - 0.35) * (1 if indoors else 0.3) @ (1, 1j)
    if indoors:
        walls = polygon((middle + corners_of(*2 * halves)) * facing)[random.random(4) < 0.9]
        bodies.append(Body(STATIC, 0, 0, rigid(walls)))
    area, taken = 4 * halves.prod(), [0j]

    def places(density: float, most: int) -> Iterator[complex]:
        for _ in range(min(random.poisson(density * area), most)):
            place = (middle + uniform(-1, 1, 2) * (halves - 0.22) @ (1, 1j)) * facing
            if np.abs(np.subtract(taken, place)).min() > 0.55:
                taken.append(place)
                yield place

    for place in places(random.choice([0.02, 0.06, 0.15, 0.4]), 40 if at_shins else 14):
        speed = 0.0 if random.random() < (0.25 if at_shins else 0.5) else uniform(0.2, 1.8)
        velocity = speed * turn(random)
        if halves.min() < 1.5:
            velocity = speed * facing * random.choice([-1, 1]) * np.exp(1j * random.normal(0, 0.1))
        bodies.append(person(random, place, at_shins, velocity))
        if random.random() < 0.2:
            taken.append(place + uniform(0.48, 0.8) * turn(random))
            bodies.append(person(random, taken[-1], at_shins, velocity))
        elif speed and random.random() < 0.05:  # They push something.
            pushed = rigid(polygon(corners_of(uniform(0.4, 0.7), 0.5) * velocity / speed))
            bodies.append(Body(THING, place + 0.7 * velocity / speed, velocity, pushed))
    bodies += [thing(random, place) for place in places(random.choice([0, 0.02, 0.05]), 3)]
    density = random.choice([0.0, 0.05, 0.2, 0.5])
    return bodies + [furniture(random, place, at_shins) for place in places(density, 24)]


def scans(random: Random) -> Iterator[Labelled]:
    """A moving laser's, with the faults of lasers and of odometry."""
    bodies, uniform, choice = draw_bodies(random), random.uniform, random.choice
    fov, far = choice([math.tau, math.tau, 4.7, math.pi, 1.2]), choice([5.0, 8.0, 12.0, 25.0])
    spacing = math.radians(choice([0.25, 0.35, 0.35, 0.5, 0.5, 0.5, 0.7, 1.0, 1.0, 1.0, 2.0, 3.0]))
    shares = (np.arange(round(fov / spacing)) + 0.5) / round(fov / spacing) - 0.5
    noise, missed = choice([0.0, 0.005, 0.01, 0.01, 0.015, 0.025]), choice([0, 0, 0.02, 0.05, 0.15])
    veil, strays, near = choice([0, 0, 0.4]), choice([0, 0, 0, 0.01, 0.03]), choice([0, 0.15, 0.4])
    speed, rate = choice([0, 1, 1]) * uniform(0, 1.3), choice([0, 0.2, 0.6, 1.2]) * random.normal()
    sweep, period = choice([0, 0, 0.03, 0.1, 0.18]) * choice([-1, 1]), uniform(0.185, 0.33)
    lateness, allowed = sweep * choice([-0.5, 0, 0.5]), max(abs(sweep), choice([0.025, 0.1]))
    slip = choice([0, 0, 0, 0.02, 0.05, 0.1]) if random.random() < 0.94 else 1.0
    slips, shake = (
        1 - slip * (random.normal(size=2) if slip < 1 else np.ones(2)),
        choice([0, 0.004]),
    )
    are_people, dark = (
        np.array([*(body.kind == PERSON for body in bodies), False]),
        darkness(random),
    )
    place, yaw = 0j, uniform(0, math.tau)
    believed, believed_yaw = place, yaw
    for index in range(SCANS):
        time = (index - SCANS + 2) * period
        yaws = yaw + rate * (lateness + sweep * shares)  # as each beam is sent
        ranges, met = cast(bodies, time, place, yaws + fov * shares)
        following = np.roll(ranges, 1)
        with np.errstate(invalid="ignore"):  # A beam that straddles an edge ends in between.
            mixed = (np.abs(ranges - following) < 1.0) & (np.abs(ranges - following) > 0.1)
            mixed &= (random.random(len(ranges)) < veil) & (met != np.roll(met, 1))
            ranges = np.where(
                mixed, ranges + random.random(len(ranges)) * (following - ranges), ranges
            )
        stray = random.random(len(ranges)) < strays
        ranges[stray], met[stray] = uniform(0.3, np.minimum(ranges[stray], far).clip(0.3)), -1
        ranges += random.normal(0, noise, len(ranges))
        read = (ranges > near + 0.05) & (ranges < far) & (random.random(len(ranges)) >= missed)
        read &= ~are_people[met] | echoes(ranges, dark, random)
        facing = believed_yaw + random.normal(0, shake)
        hits = believed + ranges[read] * np.exp(1j * (facing + fov * shares[read]))
        fan = Fan(believed.real, believed.imag, facing, fov, near, far)
        view = View(fan, xy(hits), blur=abs(rate * slips[1]) * allowed)
        truth = [
            (body.kind, abs(body.velocity) > 0, body.place + time * body.velocity)
            if body.kind == PERSON or body.is_round
            else (body.kind, abs(body.velocity) > 0, math.nan)
            for body in bodies
        ]
        kinds, moving, centres = np.array([*truth, (STATIC, 0, math.nan)], complex)[met[read]].T
        centres = believed + (centres - place) * np.exp(1j * (facing - yaws[read]))
        yield Labelled(
            time, view, kinds.real, np.where(mixed[read], np.nan, moving.real), xy(centres)
        )
        place += speed * period * np.exp(1j * yaw)
        believed += speed * slips[0] * period * np.exp(1j * believed_yaw)
        yaw, believed_yaw = yaw + rate * period, believed_yaw + rate * slips[1] * period
        rate += random.normal(0, 0.4) * (rate != 0)


def darkness(random: Random) -> float:
    """The range at which half of the beams get no echo from clothes. In daylight it is short."""
    return random.uniform(2.5, 6.0) if random.random() < 0.3 else math.inf


def echoes(ranges: np.ndarray, dark: float, random: Random) -> np.ndarray:
    """Which beams get one. Neighbours fail together, so that a leg may come and go."""
    luck = random.logistic(size=len(ranges) // 5 + 1).repeat(5)[: len(ranges)]
    return ranges.clip(max=99) + 0.6 * luck + random.normal(0, 0.4, len(ranges)) < dark


def cast(
    bodies: list[Body], time: float, eye: complex, angles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each beam's range, and the body that it meets."""
    rays = np.exp(1j * angles)
    ranges, met, silent = (
        np.full(len(rays), np.inf),
        np.full(len(rays), -1),
        np.zeros(len(rays), bool),
    )
    for number, body in enumerate(bodies):
        (walls, rounds), offset = body.parts(time), body.place + time * body.velocity - eye
        size = max(np.abs(walls).max(initial=0), np.abs(rounds).sum(axis=1).max(initial=0))
        sights = offset * rays.conj()
        (beams,) = ((np.abs(sights.imag) <= size) & (sights.real > -size)).nonzero()
        if not len(beams):
            continue
        own = xy(rays[beams])
        lengths = beam_ranges(
            0 * own, own, xy(walls + offset), xy(rounds[:, 0] + offset), rounds[:, 1].real
        )
        beams, lengths = beams[lengths < ranges[beams]], lengths[lengths < ranges[beams]]
        ranges[beams], met[beams], silent[beams] = lengths, number, False
        if body.glossy < math.pi:
            along = np.cos(angles[beams] - np.angle(walls[0, 1] - walls[0, 0]))
            silent[beams] = np.abs(along) > math.sin(body.glossy)
    return np.where(silent, np.inf, ranges), met


def xy(places: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(places, complex)[..., None].view(float)
