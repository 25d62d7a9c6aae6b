"""Follows a question's flag, as a user would."""

from tests.formats.helpers import hints_in, read_table, refusal, with_hint


def answered(folder, content, choice, **flags):
    """The table is refused. It is read again with those flags of the message that contain `choice`."""
    message = refusal(read_table, folder, content, **flags)
    chosen = [(flag, value) for flag, value in hints_in(message) if choice in f'{flag} "{value}"']
    assert chosen, message
    for flag, value in chosen:
        flags = with_hint(flags, flag, value)
    return read_table(folder, content, **flags)
