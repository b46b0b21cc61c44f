import numpy as np

from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.load_world import LoadWorld


def test_the_crowd_keeps_its_size_nobody_jumps_and_no_id_returns():
    world, gone = LoadWorld(20, Settings()), set()
    before = world.observe().people
    for _ in range(400):
        world.advance(1.0, 0.0)
        now = world.observe().people
        assert len(now) == 20
        assert not gone & now.keys()
        assert np.abs(np.array(list(now.values())) - world.robot[:2]).max() < 7.3
        assert all(np.abs(np.subtract(now[i], before[i])).max() < 0.5 for i in now.keys() & before)
        gone |= before.keys() - now.keys()
        before = now
    assert world.ids_used == 20 + len(gone) > 60
    assert world.observe().goal == (0.0, 0.0)  # it passed the first one


def test_a_scan_has_every_beam_and_some_end_on_legs():
    observation = LoadWorld(20, Settings(), scan=True).observe()
    x, y = observation.obstacles.T
    on_walls = np.isclose(abs(y), 3) | np.isclose(abs(x - 10), 13)
    people = np.array(list(observation.people.values()))
    to_people = np.linalg.norm(observation.obstacles[~on_walls, None] - people, axis=-1)
    assert len(x) == 720 > on_walls.sum() > 500
    assert to_people.min(axis=1).max() < 0.3
