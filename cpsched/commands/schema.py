"""`cpsched schema`."""

from cpsched.report import console


def command() -> None:
    """Print the JSON Schema of instance files."""
    from cpsched.formats.files import read_json
    from cpsched.formats.instance_file import SCHEMA_PATH

    console.print_json(read_json(SCHEMA_PATH))
