"""Follows a question's flag, as a user would."""

import re
import shlex

from tests.formats.helpers import read_table, refusal


def answered(folder, content, choice, **flags):
    """The table is refused. It is read again with those flags of the message that contain `choice`."""
    message = refusal(read_table, folder, content, **flags)
    offered = re.findall(r"""--(?:column|ignore|status|rows-are) (?:"[^"]*"|'[^']*'|\w+)""", message)
    chosen = [shlex.split(flag) for flag in dict.fromkeys(offered) if choice in flag]
    assert chosen, message
    for flag, value in chosen:
        name = flag.removeprefix("--").replace("-", "_")
        flags[name] = value if name == "rows_are" else [*flags.get(name, ()), value]
    return read_table(folder, content, **flags)
