"""The files that come with cpsched."""

from pathlib import Path


def examples_folder() -> Path:
    """Inside the package once it is installed; beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "instances" if (package / "instances").is_dir() else package.parent / "instances"
