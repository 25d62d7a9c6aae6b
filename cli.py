"""Launcher for a checkout: `python cli.py ...` is `cpsched ...`."""

from cpsched.commands import main

if __name__ == "__main__":
    main()
