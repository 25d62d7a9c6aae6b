"""The command line: a module for each command, which parses, calls and prints, beside what they share."""

from cpsched.commands.entry import main

__all__ = ["main"]
