"""The two ways in which a call can fail and still have a result to hand over."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from coral_rs.errors import InputError, warn


class Interrupted(KeyboardInterrupt):
    """Ctrl-C. `result` holds what was found until then, or None if that was nothing."""

    result: Any = None

    @classmethod
    def keeping(cls, result: Any) -> "Interrupted":
        interrupt = cls("no samples yet" if result is None else "the partial result is in .result")
        interrupt.result = result
        return interrupt


class SaveError(InputError):
    """The study finished but could not be written to `out`. `result` holds it."""

    result: Any = None


@contextmanager
def saving(result: Any, interrupted: bool) -> Iterator[None]:
    """Whatever stops the block, the caller still gets the result."""
    try:
        yield
    except KeyboardInterrupt:
        raise Interrupted.keeping(result) from None
    except InputError as cause:
        if not interrupted:
            error = SaveError(cause.problems)
            error.result = result
            raise error from cause
        warn(f"the partial result was not saved: {cause}")
