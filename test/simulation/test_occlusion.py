import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.occlusion import behind_people, behind_walls, laser_scan
from imsg_ros.simulation.walls import distance_to_segments

EYE = np.array([1.0, -2.0])


def test_a_person_hides_whoever_is_behind_their_disc():
    people = np.random.default_rng(0).uniform(-6, 6, (60, 2))
    people = people[np.linalg.norm(people - EYE, axis=1) > 0.55]
    ranges = np.linalg.norm(people - EYE, axis=1)
    cuts = distance_to_segments(people[None], EYE, people[:, None]) < 0.25
    hidden = (cuts & (ranges < ranges[:, None])).any(axis=1)
    assert 10 < hidden.sum() < 50
    np.testing.assert_array_equal(behind_people(EYE, people, 0.25), hidden)
    assert behind_people(EYE, np.empty((0, 2)), 0.25).shape == (0,)


def test_a_wall_hides_only_what_is_beyond_it():
    points = EYE + np.array([(3, 0), (1.9, 0), (-3, 0), (4, 1.9), (4, 2.1)])
    wall = EYE + np.array([[(2, -1), (2, 1)]])
    for walls in wall, wall[:, ::-1]:
        assert behind_walls(EYE, points, walls).tolist() == [True, False, False, True, False]


def test_a_beam_ends_on_the_first_thing_that_it_meets():
    walls = EYE + np.array([[(3, -1), (3, 1)], [(-1, 2), (1, 2)]])
    discs = EYE + np.array([(2, 0), (0, 4)])
    hits = laser_scan(RobotState(*EYE, 0, 0), 4, walls, discs, 0.5)
    np.testing.assert_allclose(hits - EYE, [(1.5, 0), (0, 2)], atol=1e-9)
