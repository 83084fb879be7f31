"""Branch and cut for a fixed number of transformers.

The master problem bounds the objective from below and a direct evaluation bounds it from above.
A design is returned only with both, so its distance from the optimum is known.
"""

import heapq
import math
from dataclasses import replace
from itertools import count as counter
from itertools import permutations
from typing import NamedTuple

import numpy as np

from coral_rs.errors import SolveError
from coral_rs.substation.assessment import Assessment, rounded
from coral_rs.substation.cuts import CABLES, CVAR, DSR, THRESHOLD, TRANSFORMER, Cuts, Plane
from coral_rs.substation.demand import Floats
from coral_rs.substation.master import TOLERANCE, Master, Relaxed
from coral_rs.substation.study import Design, Study

GAP = 1e-9  # sought, relative to the objective
LARGEST_GAP = 1e-6  # accepted
CVAR_TOLERANCE = 1e-8  # relative to the peak
_MOST_ROUNDS = 2000
_ROUNDS_BEFORE_BRANCHING = 3


class Optimum(NamedTuple):
    assessment: Assessment
    objective: float
    lower_bound: float


class Search:
    """Minimises cost + `cvar_price` × CVaR. With `fixed`, it chooses that design's operation.

    Cuts hold for every limit, so solving again with another one is quick.
    """

    def __init__(
        self, study: Study, count: int, cvar_price: float = 0.0, fixed: Design | None = None
    ) -> None:
        self.study, self.count, self.cvar_price, self.fixed = study, count, cvar_price, fixed
        self._peak_mw = peak_mw = study.demand.peak_mw
        self._fullest = fullest = fixed or study.fullest_design(count)
        self._cuts = Cuts(study, count, backup=fullest.backup)
        built = [cable.name in fullest.cable_names for cable in study.cables]
        self._upper = np.array([fullest.transformer_mw, fullest.dsr_mw, peak_mw, peak_mw, *built])
        self._lower = self._upper.copy() if fixed else np.zeros_like(self._upper)
        self._lower[[THRESHOLD, CVAR]] = 0.0
        prices = [count * study.transformers.cost_per_mw, study.dsr.cost_per_mw, 0.0, cvar_price]
        units = np.ones_like(self._upper)
        units[: CABLES.start] = peak_mw
        self._scale = self._rough_objective()
        self._master = Master(
            np.array([*prices, *(cable.cost for cable in study.cables)]), units, self._scale / 100
        )
        if not fixed:
            self._require_design_rules()

    def solve(self, limit_mw: float | None) -> Optimum:
        """The limit must be one that can be met."""
        self._averse = limit_mw is not None or self.cvar_price > 0
        self._limit_mw = math.inf if limit_mw is None else limit_mw
        upper = self._upper.copy()
        # Aim a hair below the limit, so that rounding does not put the answer above it.
        upper[CVAR] = np.clip(self._limit_mw - 1e-12 * self._peak_mw, 0, self._peak_mw)
        best, lower_bound, order = None, math.inf, counter()
        nodes = [(-math.inf, next(order), self._lower, upper)]
        while nodes:
            bound, _, lower, upper = heapq.heappop(nodes)
            cutoff = math.inf if best is None else best.objective * (1 - GAP)
            if bound < cutoff:
                relaxed = self._tighten(lower, upper, cutoff)
                if relaxed is None:
                    continue
                bound = relaxed.objective
            if bound < cutoff and relaxed is not None:
                if (cable := _most_fractional(relaxed.point)) is not None:
                    for choice in (0.0, 1.0):
                        low, high = lower.copy(), upper.copy()
                        low[cable] = high[cable] = choice
                        heapq.heappush(nodes, (bound, next(order), low, high))
                    continue
                found = self._evaluate(relaxed)
                best = found if best is None or found.objective < best.objective else best
            lower_bound = min(lower_bound, bound)
        slack = GAP * self._scale
        if best is None or abs(best.objective - lower_bound) > LARGEST_GAP * best.objective + slack:
            raise _unproved()
        return best._replace(lower_bound=min(lower_bound, best.objective))

    def _tighten(self, lower: Floats, upper: Floats, cutoff: float) -> Relaxed | None:
        """Add cuts until the master's answer is true, too dear, or in need of branching."""
        self._master.bound(lower, upper)
        fixed_cost = self.count * self.study.transformers.fixed_cost
        last, fractional_rounds = None, 0
        for _ in range(_MOST_ROUNDS):
            relaxed = self._master.solve()
            if relaxed is None:
                return None
            relaxed = relaxed._replace(objective=relaxed.objective + fixed_cost)
            now = (relaxed.operating_cost, *relaxed.point.tolist())
            if relaxed.objective >= cutoff or now == last:
                return relaxed
            if _most_fractional(relaxed.point) is not None:
                fractional_rounds += 1
                if fractional_rounds > _ROUNDS_BEFORE_BRANCHING:
                    return relaxed
            if not self._cut_off(relaxed):
                return relaxed
            last = now
        raise _unproved()

    def _cut_off(self, relaxed: Relaxed) -> bool:
        """Add the planes at the nearest whole cables that show the answer to be too good."""
        at = relaxed.point.copy()
        at[CABLES] = at[CABLES].round()
        self._cuts.move_to(at)

        def height(plane: Plane) -> float:
            return plane.value + float(plane.slope @ (relaxed.point - at))

        cost = self._cuts.operating_cost(averse=self._averse)
        added = height(cost) - relaxed.operating_cost > GAP / 100 * abs(relaxed.objective)
        if added:
            self._master.underestimate_cost(cost, at)
        for plane in self._cuts.risk() if self._averse else ():
            if height(plane) > TOLERANCE / 100 * self._peak_mw:
                self._master.require(plane, at, self._peak_mw / 10)
                added = True
        return added

    def _evaluate(self, relaxed: Relaxed) -> Optimum:
        point = relaxed.point
        built = [cable for cable, y in zip(self.study.cables, point[CABLES], strict=True) if y]
        least_mw = self.study.least_transformer_mw(self.count, sum(c.capacity_mw for c in built))
        design = self.fixed or replace(
            self._fullest,
            transformer_mw=max(self._tidy(point[TRANSFORMER]), self._tidy(least_mw)),
            dsr_mw=min(self._tidy(point[DSR]), self._fullest.dsr_mw),
            cable_names=tuple(cable.name for cable in built),
        )
        self._cuts.move_to(point)
        rule = self._cuts.tail_rule() if self._averse else None
        assessment = Assessment(self.study, design, rule)
        if self._averse and assessment.cvar_mw > self._limit_mw + CVAR_TOLERANCE * self._peak_mw:
            raise _unproved()
        return Optimum(assessment, self._objective(assessment), relaxed.objective)

    def _tidy(self, mw: float) -> float:
        """40.36 where the solver says 40.3599999991."""
        short = rounded(mw, self._peak_mw, digits=6)
        return short if abs(short - mw) <= TOLERANCE * self._peak_mw else float(mw)

    def _objective(self, assessment: Assessment) -> float:
        return assessment.total_cost + (self.cvar_price and self.cvar_price * assessment.cvar_mw)

    def _rough_objective(self) -> float:
        """The order of magnitude of the optimum, from a few plain designs."""
        bare = replace(self._fullest, dsr_mw=0.0, cable_names=())
        least = replace(bare, transformer_mw=self.study.least_transformer_mw(self.count, 0.0))
        designs = [self._fullest] if self.fixed else [self._fullest, bare, least]
        objectives = (self._objective(Assessment(self.study, design)) for design in designs)
        return min((objective for objective in objectives if objective > 0), default=1.0)

    def _require_design_rules(self) -> None:
        cables, origin = self.study.cables, np.zeros_like(self._upper)
        slope = origin.copy()
        slope[TRANSFORMER], slope[CABLES] = -self.count, [cable.capacity_mw for cable in cables]
        self._master.require(Plane(self._peak_mw, slope), origin, self._peak_mw)
        # Of two cables of one size, that which is no dearer and no less reliable comes first.
        for (i, first), (j, second) in permutations(enumerate(cables, CABLES.start), 2):
            if (
                first.capacity_mw == second.capacity_mw
                and first.outage_rate <= second.outage_rate
                and (first.cost, first.outage_rate, i) < (second.cost, second.outage_rate, j)
            ):
                slope = origin.copy()
                slope[i], slope[j] = -1.0, 1.0
                self._master.require(Plane(0.0, slope), origin, 1.0)


def _most_fractional(point: Floats) -> int | None:
    distance = np.abs(point[CABLES] - point[CABLES].round())
    return CABLES.start + int(distance.argmax()) if distance.any() else None


def _unproved() -> SolveError:
    return SolveError(
        "the optimum could not be proved within the solver's precision; "
        "check the study for figures that are many orders of magnitude apart"
    )
