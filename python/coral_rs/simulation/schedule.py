"""How a run is cut into batches, and when it ends.

Nothing here reads a clock or the number of workers, so neither can reach a result.
"""

import math
from collections.abc import Iterator

from coral_rs._core import CHUNK
from coral_rs.results.cautions import FEW_FAILURES
from coral_rs.results.record import Record, Stop
from coral_rs.system.model import System
from coral_rs.system.options import Options

# In nominal nanoseconds of one core.
_SHORTEST_BATCH = 2e6
_LONGEST_BATCH = 6e7
_LONGEST_BATCH_OF_LONG_RUN = 3e9
_DEFAULT_CAP = 3e11
_PILOT = 2e9
_FEWEST_ROUNDS = 30
_WARM_STATES = 100


class Schedule:
    def __init__(self, system: System, options: Options) -> None:
        self._options = options
        whole_passes = options.method == "sequential"
        per_round = 1 if whole_passes else len(system.stratum_stage)
        sample_ns = _nominal_sample_ns(system, options)
        self._round_ns = sample_ns * per_round
        self._grain = CHUNK if per_round == 1 and not whole_passes else 1

        asked = options.samples or (options.samples_per_stage or 0) * len(system.stages)
        self._is_counted = asked > 0
        default_cap = max(10 ** round(math.log10(_DEFAULT_CAP / sample_ns)), 1000 * per_round)
        self.rounds = -(-(asked or options.max_samples or default_cap) // per_round)
        self.states = self.rounds * (len(system.duration_h) if whole_passes else per_round)
        # HiGHS starts cold in each batch, which a batch of a few states would not repay.
        solves_each = not (options.screening or whole_passes)
        self._fewest_in_batch = -(-_WARM_STATES // per_round) if solves_each else 1
        # With no failure by then, the default cap could not bring enough of them.
        self._hopeless = self.rounds if options.max_samples else self.rounds // FEW_FAILURES
        self.pilot_samples = int(min(_PILOT / sample_ns, 128 * CHUNK))

    def batches(self, done: int = 0) -> Iterator[range]:
        """Batches grow with the run: short ones stop it promptly, long ones cost little to add."""
        shortest = max(self._fewest_in_batch, int(_SHORTEST_BATCH / self._round_ns))
        longest = int(_LONGEST_BATCH / self._round_ns)
        for_clusters = int(_LONGEST_BATCH_OF_LONG_RUN / self._round_ns)
        if self._is_counted:
            longest = min(longest, self.rounds // 32)
        while done < self.rounds:
            size = max(shortest, min(done // 8, longest), min(done // 128, for_clusters))
            end = done + size
            if size >= self._grain:
                end -= end % self._grain
            yield range(done, min(end, self.rounds))
            done = end

    def verdict(self, record: Record) -> Stop:
        rounds, failed = record.tally.rounds, record.tally.count("failed")
        if self._is_counted:
            return "samples" if rounds >= self.rounds else "running"
        # An error taken from a handful of failures is too often small by luck.
        trusted = rounds >= _FEWEST_ROUNDS and record.effective_samples >= FEW_FAILURES - 0.5
        if trusted and record.cov <= (self._options.cov or 0):
            return "target"
        hopeless = failed == 0 and rounds >= max(self._hopeless, 1)
        return "cap" if rounds >= self.rounds or hopeless else "running"

    def share_done(self, record: Record) -> float:
        """A guess, for the progress bar."""
        share = record.tally.rounds / self.rounds
        if self._options.cov and record.tally.count("failed") >= FEW_FAILURES and record.cov > 0:
            share = max(share, (self._options.cov / record.cov) ** 2)
        return min(share, 1.0)


def _nominal_sample_ns(system: System, options: Options) -> float:
    """Roughly what one sample takes, from the size of the system alone."""
    nodes = max(system.bus_node) + 1
    outages = sum(min(1.0, source.units * source.outage_rate) for source in system.sources)
    state_ns = 0.0 if nodes == 1 else 20.0
    if system.circuits:
        size = nodes + len(system.circuits)
        state_ns = 1.5 * size if size < 100 else 15.0 * size
    if not options.screening:
        state_ns = 3e5 + 3e3 * (nodes + len(system.circuits))
    if options.method == "sequential":
        steps = len(system.duration_h)
        repairs = (s.units * s.outage_rate / s.mttr_h for s in system.sources if s.mttr_h > 0)
        events = 2 * float(system.duration_h.sum()) * sum(repairs)
        return 2e3 + 25 * events + steps * (state_ns + 0.1 + 2 * len(system.devices))
    sample_ns = 4 + 5 * outages + len(system.sources) / 100 + state_ns
    if options.importance_sampling:
        sample_ns = 3 * sample_ns + 15 * len(system.injections) + 300
        return sample_ns * (10 if options.chronological else 1)
    return sample_ns * (3 if options.chronological else 1)
