"""The two ways in which a call can fail and still have a result to hand over."""

from typing import Any

from coral_rs.errors import InputError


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

    @classmethod
    def keeping(cls, result: Any, cause: InputError) -> "SaveError":
        error = cls(cause.problems)
        error.result = result
        return error
