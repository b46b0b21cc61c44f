import numpy as np

from imsg_ros.planning.settings import Settings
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
