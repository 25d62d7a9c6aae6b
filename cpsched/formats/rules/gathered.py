"""MIGRATE: for the generator, until it sets these fields itself."""

from dataclasses import replace
from typing import Any

from cpsched.model import Instance
from cpsched.model.spans import union


class GatheredRules:
    def __init__(self, *_: Any, staffed: Any, **limits: Any) -> None:
        self.fields = {"setup_windows": None if staffed is None else tuple(union(staffed)), **limits}

    def applied_to(self, instance: Instance) -> Instance:
        return replace(instance, **self.fields)
