"""The one place that talks to the solver: HiGHS through PuLP 3.3 or 4.

PuLP's own status calls a search that hit a limit "Optimal", so the status is read from HiGHS, and
every answer is checked against the constraints here before it is believed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
import pulp
from numpy.typing import NDArray

from planner.domain.run import can_stop, check_stop, wait_for
from planner.errors import InputError

Terms = Mapping[int, float]  # variable number -> coefficient
Status = Literal["optimal", "limit", "infeasible", "error"]
Method = Literal["standard", "lean", "interior_point", "first_answer"]

_TOLERANCE = 1e-5  # ten times HiGHS's own for whole numbers, so that its rounding passes
_METHODS: dict[Method, dict[str, Any]] = {
    "standard": {},
    "lean": {"mip_allow_restart": False, "mip_heuristic_run_feasibility_jump": False},
    "interior_point": {"solver": "ipm", "presolve": "off"},
    "first_answer": {"mip_max_improving_sols": 1},
}
_STATES = highspy.HighsModelStatus
_STATUSES: dict[Any, Status] = {
    _STATES.kOptimal: "optimal",
    _STATES.kInfeasible: "infeasible",
    _STATES.kUnboundedOrInfeasible: "infeasible",
    _STATES.kTimeLimit: "limit",
    _STATES.kIterationLimit: "limit",
    _STATES.kSolutionLimit: "limit",  # which is also how HiGHS reports its limit on nodes
}


class SolverError(InputError):
    """The solver failed, which more time would not mend."""


@dataclass(frozen=True)
class Solution:
    """What a search found.

    ``optimal`` and ``infeasible`` are proven. ``limit`` stopped at the gap, the nodes or, if
    ``timed_out``, the clock, and may have `found` an answer. ``error`` is the solver's own failure,
    which ``message`` names. ``bound`` is a proven lower bound on the objective, and ``duals`` has
    one price per constraint after a linear solve.
    """

    status: Status
    values: NDArray[np.float64]
    objective: float
    bound: float
    duals: NDArray[np.float64]
    timed_out: bool = False
    message: str = ""

    @property
    def found(self) -> bool:
        """Whether ``values`` hold an answer."""
        return math.isfinite(self.objective)

    def unless_error(self) -> "Solution":
        """Return this solution, or raise `SolverError` if the solver failed."""
        if self.status == "error":
            raise SolverError(
                f"The solver (HiGHS) failed: {self.message}. More time would not help. Look for "
                "prices or limits of very different sizes in the settings, or reinstall highspy."
            )
        return self


class Program:
    """A linear or integer program to minimize. Variables and constraints are numbered from 0."""

    def __init__(self) -> None:
        self._variables: list[tuple[float, float, bool]] = []
        self._constraints: list[tuple[Terms, float, float]] = []

    def variable(self, low: float = 0, high: float = math.inf, *, integer: bool = True) -> int:
        self._variables.append((low, high, integer))
        return len(self._variables) - 1

    def bound(self, variable: int, low: float = 0, high: float = math.inf) -> None:
        """Replace a variable's bounds."""
        self._variables[variable] = (low, high, self._variables[variable][2])

    def require(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> int:
        """Add the constraint ``low <= terms <= high``."""
        check_stop()
        self._constraints.append((terms, low, high))
        return len(self._constraints) - 1

    def solve(
        self,
        objective: Terms,
        *,
        seconds: float,
        gap: float = 0.0,
        nodes: int | None = None,
        start: NDArray[np.float64] | None = None,
        relaxed: bool = False,
        method: Method = "standard",
    ) -> Solution:
        """Minimize ``objective``.

        Parameters
        ----------
        gap, nodes
            Stop within this share of the bound, or after this many search nodes. Unlike
            ``seconds``, they give the same answer on every run.
        start
            A known answer to improve on.
        relaxed
            Let integer variables take fractions.
        method
            ``lean`` leaves out restarts and a heuristic that take most of the time on covering
            problems. ``interior_point`` suits large degenerate linear programs, and
            ``first_answer`` stops at any answer. If one fails, the standard method is tried.
        """
        nothing = np.zeros(0)
        if self._is_plainly_infeasible():
            return Solution("infeasible", nothing, math.inf, math.inf, nothing)
        if not self._variables:
            return Solution("optimal", nothing, 0.0, 0.0, np.zeros(len(self._constraints)))
        whole = np.array([integer and not relaxed for _, _, integer in self._variables])
        limits = {"mip_rel_gap": gap, "time_limit": max(float(seconds), 1e-3)}
        if nodes is not None:
            limits["mip_max_nodes"] = nodes
        attempts: list[Method] = [method] if method == "standard" else [method, "standard"]
        for tried in attempts:
            problem, owners = self._as_pulp(objective, whole)
            solver = _Highs(start, limits | _METHODS[tried])
            problem.solve(solver)
            state, info, answer = solver.outcome
            if state in _STATUSES:
                break
        else:
            return Solution("error", nothing, math.inf, -math.inf, nothing, message=state.name[1:])
        timed_out = state == _STATES.kTimeLimit
        if _STATUSES[state] == "infeasible":
            return Solution("infeasible", nothing, math.inf, math.inf, nothing)
        bound = info.mip_dual_bound if whole.any() else -math.inf
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Solution("limit", nothing, math.inf, bound, nothing, timed_out)
        values = np.array(answer.col_value)
        values[whole] = np.round(values[whole])
        self._check(values)
        value = total(objective, values)
        duals = np.zeros(len(self._constraints))
        if not whole.any() and state == _STATES.kOptimal:
            bound = value
            np.add.at(duals, owners, answer.row_dual)
        if state == _STATES.kOptimal and value - bound <= 2e-6 + 1e-9 * abs(value):
            return Solution("optimal", values, value, value, duals)
        return Solution("limit", values, value, bound, duals, timed_out)

    def relaxation(self, objective: Terms, *, seconds: float = math.inf) -> "LinearRelaxation":
        """Return the linear relaxation, to be solved many times with other bounds."""
        problem, _ = self._as_pulp(objective, np.zeros(len(self._variables), dtype=bool))
        problem.solve(_Highs(None, {"time_limit": max(float(seconds), 1e-3)}))
        return LinearRelaxation(problem.solverModel, [bounds[:2] for bounds in self._variables])

    def dive(
        self, objective: Terms, stages: Sequence[Sequence[int]], *, seconds: float
    ) -> Solution:
        """Look for a good answer quickly, by fractional diving.

        The first variable that is half way to its ceiling, or else the nearest, is raised to it
        (or lowered, if it cannot be), and the relaxation is solved again, until all are whole.
        ``stages`` are the groups of
        variables to round first, in order. It may find nothing though there is an answer;
        ``bound`` is the relaxation's.
        """
        if not self._variables or self._is_plainly_infeasible():
            return self.solve(objective, seconds=seconds)
        linear, nothing = self.relaxation(objective, seconds=seconds), np.zeros(0)
        bound = value = linear.solve()
        if linear.status != "optimal":
            status, timed_out = linear.status, linear.timed_out
            bound = math.inf if status == "infeasible" else -math.inf
            return Solution(status, nothing, math.inf, bound, nothing, timed_out, linear.state)
        integers = [number for number, (*_, integer) in enumerate(self._variables) if integer]
        whole = [np.array(stage, dtype=np.intp) for stage in (*stages, integers)]
        while math.isfinite(value):
            values = linear.values
            # Rounded, so that the same of several equal fractions goes first on every processor.
            fractions = (np.round(values[stage], 6) % 1 for stage in whole)
            open_ = (pair for pair in zip(whole, fractions, strict=True) if pair[1].any())
            if not (first := next(open_, None)):
                values[integers] = np.round(values[integers])
                self._check(values)
                return Solution("limit", values, total(objective, values), bound, nothing)
            variable = int(first[0][np.minimum(first[1], 0.5).argmax()])
            low, high = linear.bounds[variable]
            linear.bound(variable, math.ceil(values[variable]), high)
            if math.isinf(value := linear.solve()):
                linear.bound(variable, low, math.floor(values[variable]))
                value = linear.solve()
        return Solution("limit", nothing, math.inf, bound, nothing, linear.timed_out)

    def copy(self) -> "Program":
        other = Program()
        other._variables, other._constraints = list(self._variables), list(self._constraints)
        return other

    def if_whole(self, values: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """Return a relaxation's answer, checked, if it happens to be whole."""
        whole = np.array([integer for *_, integer in self._variables])
        rounded = np.where(whole, np.round(values), values)
        if np.abs(rounded - values).max() > _TOLERANCE / 10:
            return None
        self._check(rounded)
        return rounded

    def near(self, values: NDArray[np.float64], variables: Iterable[int]) -> "Program":
        """Return a copy in which ``variables`` may only be ``values`` rounded up or down."""
        other = self.copy()
        for n in variables:
            other.bound(n, math.floor(values[n] + _TOLERANCE), math.ceil(values[n] - _TOLERANCE))
        return other

    def _is_plainly_infeasible(self) -> bool:
        return any(not terms and not low <= 0 <= high for terms, low, high in self._constraints)

    def _as_pulp(self, objective: Terms, whole: NDArray[np.bool_]) -> tuple[Any, NDArray[np.intp]]:
        """Return the PuLP problem, and for each of its rows the constraint that it came from."""
        problem = pulp.LpProblem("planner", pulp.LpMinimize)
        # PuLP 3 orders columns by name and leaves out those that appear nowhere, so the names are
        # padded and every variable is in the objective.
        columns = [
            problem.add_variable(
                f"x{number:08}",
                low if low > -math.inf else None,
                high if high < math.inf else None,
                pulp.LpInteger if whole[number] else pulp.LpContinuous,
            )
            for number, (low, high, _) in enumerate(self._variables)
        ]
        problem += _expression((x, float(objective.get(n, 0))) for n, x in enumerate(columns))
        owners = []
        for number, (terms, low, high) in enumerate(self._constraints):
            check_stop()
            if not terms:
                continue
            left = _expression((columns[n], float(weight)) for n, weight in terms.items())
            rows = [left == float(low)] if low == high else []
            rows += [left >= float(low)] if -math.inf < low != high else []
            rows += [left <= float(high)] if low != high < math.inf else []
            for row in rows:
                problem += row
                owners.append(number)
        return problem, np.array(owners, dtype=np.intp)

    def _check(self, values: NDArray[np.float64]) -> None:
        plain = values.tolist()
        bounds = (({n: 1.0}, low, high) for n, (low, high, _) in enumerate(self._variables))
        for terms, low, high in (*bounds, *self._constraints):
            left = sum(weight * plain[n] for n, weight in terms.items())
            if not low <= left <= high:
                slack = _TOLERANCE * (1 + max(map(abs, terms.values())))
                if not low - slack <= left <= high + slack:
                    raise RuntimeError(f"the solver's answer gives {left}, not {low} to {high}")


class LinearRelaxation:
    """A linear program that stays in the solver, so that each solve starts from the last basis.

    Its time limit is for all its solves together.
    """

    def __init__(self, highs: Any, bounds: list[tuple[float, float]]) -> None:
        self._highs, self.bounds = highs, bounds

    def bound(self, variable: int, low: float, high: float) -> None:
        """Replace a variable's bounds."""
        if self.bounds[variable] != (low, high):
            self.bounds[variable] = low, high
            self._highs.changeColBounds(variable, low, high)

    def solve(self) -> float:
        """Return the least objective: infinite unless `status` is then ``optimal``."""
        _run(self._highs)
        if self.status == "error":  # a stale basis can be the cause
            self._highs.clearSolver()
            _run(self._highs)
        return float(self._highs.getObjectiveValue()) if self.status == "optimal" else math.inf

    @property
    def values(self) -> NDArray[np.float64]:
        return np.array(self._highs.getSolution().col_value)

    @property
    def status(self) -> Status:
        return _STATUSES.get(self._highs.getModelStatus(), "error")

    @property
    def timed_out(self) -> bool:
        return bool(self._highs.getModelStatus() == _STATES.kTimeLimit)

    @property
    def state(self) -> str:
        """The solver's own word for how the last solve ended."""
        return str(self._highs.getModelStatus().name[1:])


def total(terms: Terms, values: NDArray[np.float64]) -> float:
    """Return the value of ``terms`` in a solution."""
    return float(sum(weight * values[number] for number, weight in terms.items()))


def _run(highs: Any) -> None:
    """Run HiGHS, and raise `Stopped` before or during that if a `Run` asks for it.

    HiGHS can go for seconds without looking for an interrupt. So a solve that may be stopped runs
    in a thread of its own, which a stop leaves behind to end at its next look.
    """
    check_stop()
    if not can_stop():
        highs.run()
        return
    highs.HandleUserInterrupt = True
    thread = ThreadPoolExecutor(1)
    try:
        wait_for(thread.submit(highs.run))
    except BaseException:
        highs.cancelSolve()
        raise
    finally:
        thread.shutdown(wait=False)
    highs.HandleUserInterrupt = False


def _expression(pairs: Iterable[tuple[Any, float]]) -> Any:
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return build(list(pairs))


class _Highs(pulp.HiGHS):
    """PuLP's HiGHS interface, with a starting answer and HiGHS's own account of the result."""

    def __init__(self, start: NDArray[np.float64] | None, options: Mapping[str, Any]) -> None:
        super().__init__(msg=False, threads=1, **options)
        self._start = start

    def callSolver(self, lp: Any, **_: Any) -> None:
        highs = lp.solverModel
        if self._start is not None:
            known = np.arange(len(self._start), dtype=np.int32)
            highs.setSolution(len(known), known, np.asarray(self._start, dtype=np.float64))
        _run(highs)
        self.outcome = highs.getModelStatus(), highs.getInfo(), highs.getSolution()

    def findSolutionValues(self, lp: Any, result: Any = None) -> tuple[Any, Any]:
        # `outcome` is used instead; PuLP 3 has no entry for a node limit and would raise here.
        if hasattr(pulp, "LpSolveStatus"):
            return pulp.LpSolveStatus.NotSolved, False
        return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
