"""`python -m cpsched ...` is `cpsched ...`."""

from cpsched.commands import main

if __name__ == "__main__":
    main()
