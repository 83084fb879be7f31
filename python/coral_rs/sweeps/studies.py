"""A variant made ready to run, the same way on the client and on every worker."""

import dataclasses

import numpy as np

from coral_rs._core import Cancel, Cancelled
from coral_rs.results.tally import Tally
from coral_rs.simulation.recent import Recent
from coral_rs.simulation.study import Study
from coral_rs.sweeps.grid import Grid

_BASELINES_KEPT = 8
KEPT_TABLES = ("system", "groups")


class VariantStudy(Study):
    """Tallies only what the sweep's table shows, so a variant costs little to send and to keep."""

    tuned_on: int | None = None

    def run_batch(self, rounds: range, cancel: Cancel) -> Tally:
        return slim(super().run_batch(rounds, cancel))


def slim(tally: Tally) -> Tally:
    tables = {name: tally.tables[name] for name in KEPT_TABLES if name in tally.tables}
    return dataclasses.replace(tally, tables=tables, worst_states=(), worst_events=())


class Studies:
    """Under importance sampling a variant takes its baseline's tuning, and so its draws."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._baselines = Recent[VariantStudy | None](_BASELINES_KEPT)

    def __reduce__(self) -> tuple[type, tuple[Grid]]:
        return Studies, (self.grid,)

    def study(self, number: int, cancel: Cancel) -> VariantStudy:
        return self.tuned(VariantStudy(*self.grid.variant(number)), number, cancel)

    def tuned(self, study: VariantStudy, number: int, cancel: Cancel) -> VariantStudy:
        if study.is_tuned:
            return study
        first = self.grid.baseline(number)
        baseline = self._baselines.get(first, lambda: self._baseline(first, cancel))
        if baseline is not None and number == first:
            return baseline
        if baseline is not None and _draw_alike(study, baseline):
            study.tune_like(baseline)
            study.tuned_on = first
        else:
            study.tune(cancel)
        return study

    def _baseline(self, number: int, cancel: Cancel) -> VariantStudy | None:
        try:
            case, options = self.grid.variant(number)
            if not options.importance_sampling:
                return None
            study = VariantStudy(case, options)
            study.tune(cancel)
        except Cancelled:
            raise
        except Exception:  # its own row tells why, and the others tune themselves
            return None
        return study


def _draw_alike(one: Study, other: Study) -> bool:
    """Whether they draw from the same hours, scenarios and load levels."""
    first, second = one.system, other.system
    return (
        first.scenarios == second.scenarios
        and len(first.load_factors) == len(second.load_factors)
        and np.array_equal(first.stratum_of_step, second.stratum_of_step)
    )
