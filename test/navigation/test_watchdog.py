import pytest

from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.navigation.watchdog import PARTING_STOPS, Governor

STOP = (0.0, 0.0)


class Bench:
    def __init__(self):
        self.now, self.sent = 0.0, []
        self.governor = Governor(
            lambda *command: self.sent.append(command),
            NodeSettings().watchdog_timeout,
            lambda: self.now,
        )

    def watch(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            self.governor.check()


@pytest.fixture
def bench():
    return Bench()


def test_the_watchdog_sends_zero_within_half_a_second_of_the_last_command(bench):
    bench.governor.drive(1.0, 0.5)
    bench.watch(0.1)
    bench.governor.beat()  # just before the next step, which hangs
    bench.watch(0.25)
    assert bench.sent == [(1.0, 0.5)]
    bench.watch(0.15)
    assert bench.sent[-1] == STOP


def test_the_command_of_a_step_that_hung_is_not_sent(bench):
    bench.watch(1.0)
    bench.governor.drive(1.0, 0.0)
    bench.governor.beat()
    bench.governor.drive(0.5, 0.0)
    assert bench.sent == [STOP, (0.5, 0.0)]


def test_after_its_stops_it_leaves_the_base_alone(bench):
    bench.governor.drive(1.0, 0.0)
    for _ in range(10):
        bench.governor.release()
    bench.watch(5.0)
    bench.governor.close()
    assert bench.sent == [(1.0, 0.0)] + [STOP] * PARTING_STOPS


def test_nothing_follows_the_last_stop(bench):
    bench.governor.drive(1.0, 0.0)
    bench.governor.close()
    bench.governor.drive(1.0, 0.0)
    assert bench.sent[-1] == STOP
