import queue
import threading

import highspy
import numpy as np
import pytest

from planner import solver
from planner.domain.run import Run, Stopped
from planner.solver import Program


def knapsacks(items=60):
    chance, program = np.random.default_rng(0), Program()
    chosen = [program.variable(0, 1) for _ in range(items)]
    for weights in chance.integers(100, 1000, (12, items)):
        program.require(dict(zip(chosen, weights, strict=True)), low=weights.sum() / 2)
    return program, dict(zip(chosen, chance.integers(900, 1000, items), strict=True))


def test_a_search_that_hits_a_limit_is_not_called_optimal():
    program, cost = knapsacks()
    for limit in ({"seconds": 60, "nodes": 1}, {"seconds": 60, "gap": 0.2}):
        found = program.solve(cost, **limit)
        assert found.status == "limit"
        assert found.bound < found.objective
    stopped = program.solve(cost, seconds=0, start=np.ones(60))
    assert stopped.timed_out
    assert stopped.status != "optimal"


def test_whole_and_fractional_answers_and_their_prices():
    program = Program()
    small, unused, large = program.variable(), program.variable(), program.variable(0, 5)
    program.require({small: 2, large: 3}, 7, 20)
    whole = program.solve({small: 3, large: 4}, seconds=10)
    assert (whole.status, whole.values[[small, unused, large]].tolist()) == ("optimal", [2, 0, 1])
    assert program.solve({small: 3, large: 4}, seconds=10, relaxed=True).duals == pytest.approx(
        [4 / 3]
    )


@pytest.mark.parametrize("terms", [{0: 2}, {}])
def test_an_impossible_program_is_infeasible(terms):
    program = Program()
    program.variable()
    program.require(terms, 1, 1)
    assert program.solve({0: 1}, seconds=10).status == "infeasible"


def test_a_failure_of_the_solver_is_not_called_a_time_limit(monkeypatch):
    program, cost = knapsacks(5)
    failed = highspy.HighsModelStatus.kSolveError
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: failed)
    found = program.solve(cost, seconds=10, method="lean")
    assert (found.status, found.found, found.timed_out) == ("error", False, False)
    with pytest.raises(solver.SolverError, match="failed: SolveError"):
        found.unless_error()


def test_an_answer_that_breaks_a_constraint_is_not_believed(monkeypatch):
    monkeypatch.setitem(solver._METHODS, "standard", {"solve_relaxation": True})
    program = Program()
    program.require({program.variable(): 2}, 1, 1)
    with pytest.raises(RuntimeError, match="solver's answer"):
        program.solve({0: 1}, seconds=10)


def test_a_dive_finds_a_whole_answer_above_the_relaxations_bound():
    program, cost = knapsacks()
    dived = program.dive(cost, [range(30)], seconds=60)
    assert set(dived.values) == {0, 1}
    assert dived.bound == pytest.approx(program.solve(cost, seconds=60, relaxed=True).objective)
    assert dived.bound < dived.objective < 1.2 * dived.bound


def test_a_relaxation_follows_its_bounds():
    program = Program()
    cheap, dear = program.variable(0, 9), program.variable(0, 9)
    program.require({cheap: 2, dear: 2}, low=5)
    linear = program.relaxation({cheap: 1, dear: 3})
    assert linear.solve() == pytest.approx(2.5)
    linear.bound(cheap, 0, 1)
    assert (linear.solve(), *linear.values) == pytest.approx((5.5, 1, 1.5))
    linear.bound(dear, 0, 1)
    assert (linear.solve(), linear.status) == (np.inf, "infeasible")


def test_a_run_that_never_stops_changes_no_answer():
    program, cost = knapsacks(25)
    with Run(stop=lambda: False):
        watched = program.solve(cost, seconds=60, nodes=5), program.dive(cost, [], seconds=60)
    alone = program.solve(cost, seconds=60, nodes=5), program.dive(cost, [], seconds=60)
    assert [each.values.tolist() for each in watched] == [each.values.tolist() for each in alone]


def test_a_stop_does_not_wait_for_the_solver_and_interrupts_it(monkeypatch):
    program, cost = knapsacks()
    began, go_on, ended = threading.Event(), threading.Event(), queue.Queue()
    run = highspy.Highs.run

    def held_up(highs):
        began.set()
        go_on.wait()
        run(highs)
        ended.put(highs.getModelStatus())

    monkeypatch.setattr(highspy.Highs, "run", held_up)
    try:
        with pytest.raises(Stopped), Run(stop=began.is_set):
            program.solve(cost, seconds=60)
    finally:
        go_on.set()
    assert ended.get() == highspy.HighsModelStatus.kInterrupt


def test_no_solve_begins_after_a_stop():
    program, cost = knapsacks(5)
    linear = program.relaxation(cost)
    for solve in (linear.solve, lambda: program.solve(cost, seconds=60)):
        with pytest.raises(Stopped), Run(stop=lambda: True):
            solve()
