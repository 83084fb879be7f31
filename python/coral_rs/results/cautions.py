"""What a finished run has to admit about itself."""

import dataclasses
from collections.abc import Iterator

from coral_rs.results.record import Record
from coral_rs.results.tally import Whole

FEW_FAILURES = 30


def with_cautions(record: Record) -> Record:
    return dataclasses.replace(
        record,
        warnings=(*record.warnings, *_warnings(record)),
        notes=(*record.notes, *_notes(record)),
    )


def _warnings(record: Record) -> Iterator[str]:
    options, tally = record.options, record.tally
    if record.stop == "interrupted":
        yield f"the run was interrupted; this result is from its first {record.samples:,} samples"
    if record.stop == "cap":
        reached = f"{record.cov:.2%}" if tally.count("failed") else "unknown, as no sample failed"
        advice = "" if options.importance_sampling else " or use importance sampling"
        yield (
            f"stopped at the cap of {record.samples:,} samples, short of the target error of "
            f"{options.cov:.2%}; the error is {reached}. Raise max_samples"
            f"{advice if options.method != 'sequential' else ''}"
        )
    if cut := tally.count("cut_windows"):
        inside, whole = record.whole(Whole.IN_CUT_WINDOWS), record.indices
        shares = [inside[n].value / (whole[n].value or 1) for n in ("eens_mwh", "lolf")]
        effect = (
            "each with storage as at the start of a window, so the indices after redispatch are low"
            if options.method == "pseudo-interval"
            else "which leaves LOLE and EENS as they are"
        )
        yield (
            f"{cut:,} failure windows were longer than max_window_h = {options.max_window_h:g} "
            f"and were cut to that length, {effect}. They hold {shares[0]:.1%} of EENS, and "
            f"LOLF may be too high by up to {inside['lolf'].value:.3g} ({shares[1]:.1%})"
        )
    if kept := tally.count("schedules_kept"):
        yield (
            f"in {kept:,} windows the given storage schedule delivers more than the stored energy "
            "allows, and was kept; check injection_profile against stored_profile"
        )
    failed, effective = tally.count("failed"), record.effective_samples
    if record.largest_weight > 1 and failed and effective < min(100, max(10, failed / 10)):
        yield (
            f"the importance weights are degenerate: {failed:,} failed samples count as only "
            f"{effective:.0f}, so the standard errors may be too small. Draw more samples"
        )


def _notes(record: Record) -> Iterator[str]:
    failed = record.tally.count("failed")
    if failed == 0:
        yield "No sample failed. The upper ends of the intervals are 95 % confidence bounds."
        if record.options.method == "sequential":
            chance = 1 - 0.05 ** (1 / record.samples)
            yield f"The chance that a pass sheds any load is below {chance:.2g}."
    elif failed < FEW_FAILURES:
        yield f"Only {failed} samples failed, so the errors themselves are rough."
    if record.options.importance_sampling and record.largest_weight == 1:
        yield "The pilot found no gain from importance sampling, so the sampling was plain."
