import pickle

import numpy as np
import pandas as pd
import pytest
import seqot
from scipy.optimize import linprog

TARIFFS = {
    "from": ["mill", "mill", "shop"],
    "to": ["shop", "shop", "mill"],
    "cost": [5, 2, 1],
    "capacity": [None, 6, None],
}
ENDS = {"name": ["shop", "mill"], "supply": [0, 10], "demand": [10, 0]}


@pytest.mark.filterwarnings("ignore::seqot.InfeasibleWarning")
def test_tangles_agree_with_highs():
    rng = np.random.default_rng(0)
    for _ in range(60):
        tails, heads = rng.integers(0, 8, (2, 40))
        cost, capacity = rng.integers(-3, 30, 40), rng.integers(0, 25, 40)
        net = np.r_[9, -9, np.zeros(6)]
        balance = np.eye(8)[:, tails] - np.eye(8)[:, heads]
        best = linprog(cost, A_eq=balance, b_eq=net, bounds=np.c_[np.zeros(40), capacity])
        arcs = {"from": tails + 5, "to": heads + 5, "cost": cost, "capacity": capacity}
        result = seqot.solve_network(arcs, {"name": np.arange(8) + 5, "supply": net})
        assert result.status == ("solved" if best.success else "infeasible")
        if result:
            assert (balance @ result.flows == net).all() and result.cost == result.flows @ cost == round(best.fun)


def test_frames_give_priced_lanes_that_pickle():
    nodes = pd.DataFrame(ENDS).set_index("name")
    result = pickle.loads(pickle.dumps(seqot.solve_network(pd.DataFrame(TARIFFS), nodes)))
    lanes = pd.DataFrame(result.arcs)
    assert lanes[["flow", "cost", "shadow_price"]].to_numpy().tolist() == [[4, 20, 0], [6, 12, 3], [0, 0, 0]]
    assert pd.DataFrame(result.nodes)["name"].tolist() == ["shop", "mill"]
    assert result.heaviest_routes(1) == [(["mill", "shop"], 6, 2)]


def test_a_shortage_is_by_name():
    nodes = {**ENDS, "demand": [13, 0]}
    with pytest.raises(ValueError, match="shortage"):
        seqot.solve_network(TARIFFS, nodes)
    with pytest.warns(seqot.InfeasibleWarning, match="shop"):
        assert seqot.solve_network(TARIFFS, nodes, surplus=True).blocking["sinks"] == ["shop"]
    result = seqot.solve_network(TARIFFS, nodes, shortage=True)
    assert result.unmet == 3 and result.nodes["unmet"].tolist() == [3, 0]


def test_matrices_take_profits_and_shortages():
    best = seqot.solve(np.array([[1.0, 4], [3, 5]]), [1, 1], [1, 1], maximize=True)
    assert (best.cost, best.upper_bound, best.lower_bound) == (7, 7, None)
    short = pickle.loads(pickle.dumps(seqot.solve([[1, 4]], [5], [3, 4], shortage=True)))
    assert (short.cost, short.unmet, short.plans[0].tolist()) == (11, 2, [[3, 2]])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cost": [5, 2, -6]}, "unbounded.*'mill'"),
        ({"cost": [5, np.nan, 1]}, "arc 1 costs NaN"),
        ({"to": ["shop", "shopp", "mill"]}, "'shopp' is not among the nodes"),
        ({"to": ["shop", None, "mill"]}, "no name in row 1"),
        ({"capacty": [1, 1, 1]}, "looks like a rule"),
        ({"lower": [1]}, "1 values for 3 rows"),
    ],
)
def test_faults_are_named(change, cause):
    with pytest.raises(ValueError, match=cause):
        seqot.solve_network({**TARIFFS, **change}, ENDS)
