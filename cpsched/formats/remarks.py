"""What the readers have to tell the user, gathered so that every question is asked in one message."""

from collections.abc import Iterator
from contextlib import contextmanager

from cpsched.model import InputError


class Remarks:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        """What was assumed. They go into every output."""
        self.confidential: list[str] = []
        """Warnings for standard error alone, because they name something that the user has hidden."""
        self.questions: list[str] = []
        """What is ambiguous. Each names its place, its cause and the flag that settles it."""
        self.ignored: set[str] = set()
        """The names given to --ignore that something was passed over for, as typed."""

    def warn(self, warning: str) -> None:
        _add_once(self.warnings, warning)

    def warn_confidentially(self, warning: str) -> None:
        _add_once(self.confidential, warning)

    def ask(self, question: str) -> None:
        """The reader goes on with its best guess, only to find the other questions: no plan is made from it."""
        _add_once(self.questions, question)


@contextmanager
def gathering_remarks() -> Iterator[Remarks]:
    """Raises one InputError with every question that was asked inside."""
    remarks = Remarks()
    try:
        yield remarks
    except InputError as error:
        if not remarks.questions:
            raise
        # The error may follow from a wrong guess, so the questions come first.
        remarks.ask(str(error))
    if remarks.questions:
        raise InputError("\n".join(remarks.questions))


def _add_once(remarks: list[str], remark: str) -> None:
    if remark not in remarks:
        remarks.append(remark)
