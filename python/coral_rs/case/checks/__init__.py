"""One function for each mistake that shows only across cells or tables."""

from collections.abc import Callable, Iterable
from itertools import chain

from coral_rs.case.checks import equipment, hydro, names, network, outages, profiles
from coral_rs.case.draft import Draft
from coral_rs.errors import Problem
from coral_rs.tables.table import abridge

Check = Callable[[Draft], Iterable[Problem]]

_MODULES = (names, network, outages, profiles, equipment, hydro)


def find_problems(draft: Draft) -> list[Problem]:
    return _run(chain.from_iterable(module.ERRORS for module in _MODULES), draft)


def find_warnings(draft: Draft) -> list[Problem]:
    """What deserves a second look in a case that has no problems."""
    return _run(chain.from_iterable(module.WARNINGS for module in _MODULES), draft)


def _run(checks: Iterable[Check], draft: Draft) -> list[Problem]:
    return [problem for check in checks for problem in abridge(check(draft))]
