import random

import pytest

from imsg_ros.ros.nav2.goals import (
    CANCELLED,
    CLAIM_TIMEOUT,
    HANDOVER,
    REPLACED,
    UNCLAIMED,
    Goal,
    Goals,
    Outcome,
)


class Bench:
    def __init__(self):
        self.now, self.events = 0.0, []
        self.goals = Goals(lambda: self.now)
        self.goals.stop = lambda: self.events.append("stop")

    def send(self, name, nav2=True, claimed=True):
        def ended(outcome):
            self.events.append((name, outcome))

        goal = Goal(name, ended, print, needs_claim=nav2, from_nav2=nav2)
        self.goals.accept(goal)
        if claimed:
            self.goals.claim(goal)
        return goal

    def wait(self, seconds):
        self.now += seconds + 1e-6
        self.goals.check()


@pytest.fixture
def bench():
    return Bench()


def test_a_goal_that_nav2_never_claims_is_never_driven_for(bench):
    bench.send("a", claimed=False)
    assert bench.goals.driven is None
    bench.wait(CLAIM_TIMEOUT)
    assert bench.events == [("a", UNCLAIMED)]


def test_a_script_need_not_ask_for_the_result(bench):
    goal = bench.send("a", nav2=False, claimed=False)
    bench.wait(100)
    assert bench.goals.driven is goal


def test_a_new_route_takes_over_with_no_stop(bench):
    old, new = bench.send("a"), bench.send("b", claimed=False)
    assert bench.goals.driven is old
    bench.goals.claim(new)
    bench.wait(HANDOVER)
    assert bench.goals.driven is new
    assert new.continues
    assert bench.events == [("a", REPLACED)]


def test_when_nav2_gives_up_on_a_new_route_the_old_one_is_not_driven_on(bench):
    bench.send("a")
    bench.send("b", claimed=False)
    bench.wait(HANDOVER)
    assert bench.goals.driven is None
    assert bench.events == ["stop", ("a", REPLACED)]


def test_a_late_claim_does_not_revive_a_replaced_goal(bench):
    old = bench.send("a", claimed=False)
    bench.send("b", claimed=False)
    bench.goals.claim(old)
    assert bench.goals.driven is None


def test_nav2s_cancelling_of_the_old_route_ends_the_new_one_too(bench):
    old = bench.send("a")
    bench.send("b")
    bench.goals.cancel(old)
    assert bench.goals.driven is None
    assert bench.events == ["stop", ("a", REPLACED), ("b", CANCELLED)]


def test_a_scripts_cancelling_of_its_old_goal_spares_the_new_one(bench):
    old, new = bench.send("a", nav2=False), bench.send("b", nav2=False)
    bench.goals.cancel(old)
    assert bench.goals.driven is new
    assert bench.events == [("a", REPLACED)]


@pytest.mark.parametrize("seed", range(20))
def test_in_any_order_each_goal_ends_once_and_an_ended_one_is_not_driven_for(bench, seed):
    choose, sent = random.Random(seed), []
    for _ in range(60):
        if not sent or choose.random() < 0.3:
            sent.append(bench.send(len(sent), choose.random() < 0.7, choose.random() < 0.5))
        goal, goals = choose.choice(sent[-3:]), bench.goals
        choose.choice([goals.claim, goals.cancel, lambda g: bench.goals.end(g, Outcome(True))])(
            goal
        )
        bench.wait(choose.choice([0, 0.2, 6]))
        ended = [event[0] for event in bench.events if event != "stop"]
        assert goals.driven is None or goals.driven.path not in ended
    bench.goals.end_all(CANCELLED)
    assert sorted(event[0] for event in bench.events if event != "stop") == list(range(len(sent)))
