"""The errors that a caller is meant to catch."""

from collections.abc import Sequence


class InputError(ValueError):
    """Bad input or usage. The message names the place, the fault and the remedy."""


class RejectedSchedule(Exception):
    """A method produced a schedule that the checker rejects, or a claim that a checked schedule refutes."""

    def __init__(self, message: str, problems: Sequence[str] = (), claimed_cost: float | None = None) -> None:
        super().__init__(message)
        self.problems = tuple(problems)
        self.claimed_cost = claimed_cost
