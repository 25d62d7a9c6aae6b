"""`cpsched schema`."""

from cpsched.formats.schema import instance_schema
from cpsched.report import console


def command() -> None:
    """Print the JSON Schema of instance files."""
    console.print_json(instance_schema())
