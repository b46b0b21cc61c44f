from itertools import product
from types import SimpleNamespace

from imsg_ros.benchmark.batch import Run
from imsg_ros.benchmark.suites.crowds import worth_playing


def test_each_methods_first_failures_are_played_beside_every_other_method():
    methods, contacts = ("ours", "MPC"), {("ours", 14), ("MPC", 12), ("MPC", 15)}
    trials = []
    for method, row, seed in product(methods, ("hard", "easy"), range(10, 17)):
        contact = row == "hard" and (method, seed) in contacts
        is_stuck = (method, row, seed) == ("ours", "hard", 11)
        scores = {"contact": contact, "success": not (contact or is_stuck)}
        trials.append(SimpleNamespace(method=method, scenario=row, seed=seed, scores=scores))
    episodes = [("easy", 10), ("hard", 10), ("hard", 12), ("hard", 14)]
    assert worth_playing(trials, 10, 1) == {Run(m, *each) for m in methods for each in episodes}
    assert worth_playing(trials, 10, 0) == set()
