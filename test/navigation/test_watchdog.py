import pytest

from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.navigation.watchdog import PARTING_STOPS, CommandWatchdog

STOP = (0.0, 0.0, 0.0)


class Bench:
    def __init__(self):
        self.now, self.sent = 0.0, []
        self.watchdog = CommandWatchdog(
            lambda *command: self.sent.append(command),
            NodeSettings().watchdog_timeout,
            lambda: self.now,
        )

    def watch(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            self.watchdog.check()


@pytest.fixture
def bench():
    return Bench()


def test_the_watchdog_sends_zero_within_half_a_second_of_the_last_command(bench):
    bench.watchdog.drive(1.0, 0.5, 0.2)
    bench.watch(0.1)
    bench.watchdog.heartbeat()  # just before the next step, which hangs
    bench.watch(0.25)
    assert bench.sent == [(1.0, 0.5, 0.2)]
    bench.watch(0.15)
    assert bench.sent[-1] == STOP


def test_the_command_of_a_step_that_hung_is_not_sent(bench):
    bench.watch(1.0)
    bench.watchdog.drive(1.0, 0.0)
    bench.watchdog.heartbeat()
    bench.watchdog.drive(0.5, 0.0)
    assert bench.sent == [STOP, (0.5, 0.0, 0.0)]


@pytest.mark.parametrize("is_noticed", [True, False])
def test_the_next_step_is_told_of_a_stop_that_was_not_planned(bench, is_noticed):
    watchdog = bench.watchdog
    watchdog.drive(1.0, 0.0)
    assert not watchdog.begin_step()
    bench.now += 1.0
    if is_noticed:
        watchdog.check()
        watchdog.heartbeat()
    watchdog.drive(1.0, 0.0)
    assert [watchdog.begin_step(), watchdog.begin_step()] == [True, False]


def test_after_its_stops_it_leaves_the_base_alone(bench):
    bench.watchdog.drive(1.0, 0.0)
    for _ in range(10):
        bench.watchdog.release()
    bench.watch(5.0)
    bench.watchdog.close()
    assert bench.sent == [(1.0, 0.0, 0.0)] + [STOP] * PARTING_STOPS


def test_nothing_follows_the_last_stop(bench):
    bench.watchdog.drive(1.0, 0.0)
    bench.watchdog.close()
    bench.watchdog.drive(1.0, 0.0)
    assert bench.sent[-1] == STOP


def test_a_halt_stops_at_once_and_voids_only_the_step_under_way(bench):
    bench.watchdog.drive(1.0, 0.0)
    bench.watchdog.begin_step()
    bench.watchdog.halt()
    bench.watchdog.drive(0.9, 0.0)
    bench.watchdog.release()
    assert bench.sent[1:] == [STOP] * PARTING_STOPS
    bench.watchdog.begin_step()
    bench.watchdog.drive(0.1, 0.0)
    assert bench.sent[-1] == (0.1, 0.0, 0.0)
