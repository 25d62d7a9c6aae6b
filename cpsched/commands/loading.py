"""FILE and its flags -> an Instance."""

from dataclasses import replace
from pathlib import Path

from cpsched.commands.options import InstanceFlags
from cpsched.formats.instance_file import read_instance
from cpsched.model import Instance


def load_instance(path: Path, flags: InstanceFlags) -> Instance:
    instance = read_instance(path)
    return replace(instance, setup_mode=flags.setup_mode) if flags.setup_mode else instance
