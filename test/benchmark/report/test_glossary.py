from imsg_ros.benchmark.methods import named_methods
from imsg_ros.benchmark.report.glossary import COSTS, method_meaning
from imsg_ros.benchmark.suites.paper import METHODS
from imsg_ros.planning.jit.costs import term_names


def test_every_cost_term_is_explained():
    assert set(term_names()) <= COSTS.keys()


def test_every_method_and_its_variants_are_explained_but_a_users_own_is_not():
    variants = ["ours:caution=3", "MPC caution=0.5"]
    assert [m for m in (*METHODS, *named_methods(None), *variants) if not method_meaning(m)] == []
    assert method_meaning("mpc:Mine") == method_meaning("mpc:Mine:horizon=3") == ""
