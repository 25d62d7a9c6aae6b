"""Power profiles as they stand in a cell: `1 h at 200 kW, 3 h at 40 kW`."""

import math
import re
from collections.abc import Sequence

from cpsched.formats.values import TIME, is_number, parse_kw, parse_minutes
from cpsched.model import InputError, ProfileSegment, limits
from cpsched.model.requirements import require_at_most, require_number, require_whole, shown

MOST_PHASES = 1000
"""Of one run."""
_BETWEEN_PHASES = re.compile(r"[;\n|>→+]|(?<!\d),|,(?!\d)|\b(?:then|and|dann|und|puis|luego|poi|dan)\b", re.IGNORECASE)
_POWER = re.compile(r"(?<![\d.,])-?\d[\d.,]{0,20} ?[km]?w\b", re.IGNORECASE)
_WORD_OR_MARK = re.compile(r"[^\W\d]+|[@=/×*()]|(?<!\d):|:(?!\d)|\s-\s")


def parse_profile(text: str, mark: str | None) -> tuple[ProfileSegment, ...]:
    """Each phase has a time and a power, in either order. Other words, such as `heat` or `at`, are passed over.

    A last phase without a time has 0 minutes, until it is `fitted` to its run.
    """
    parts = [" ".join(part.split()) for part in _BETWEEN_PHASES.split(text) if part.strip(" -.")]
    require_at_most("phases in this profile", len(parts), MOST_PHASES)
    phases: list[ProfileSegment] = []
    for part in parts:
        powers = _POWER.findall(part)
        length = _WORD_OR_MARK.sub(lambda word: word[0] if word[0].lower() in TIME.units else " ", _POWER.sub("", part))
        length = length.strip(" -.")
        is_last = len(phases) == len(parts) - 1
        if len(powers) != 1 or is_number(length) or not (length or is_last):
            raise InputError(f"{shown(part.strip())} is not a time with a power; write 1 h at 200 kW, 3 h at 40 kW")
        phase = ProfileSegment(
            math.ceil(parse_minutes(length, None, mark)) if length else 0, parse_kw(powers[0], None, mark)
        )
        require_whole("the minutes of a phase", phase.minutes, 1 if length else 0)
        require_number("the power in kW", phase.kw, 0, limits.MAX_KW)
        phases.append(phase)
    return tuple(phases)


def fitted(phases: Sequence[ProfileSegment], minutes: int) -> tuple[ProfileSegment, ...]:
    """To a run of that length: its last phase lasts to the end, or it is repeated for each batch."""
    stated = sum(phase.minutes for phase in phases)
    if not phases[-1].minutes and stated < minutes:
        return (*phases[:-1], ProfileSegment(minutes - stated, phases[-1].kw))
    if not phases[-1].minutes or minutes % stated:
        remedy = "make them agree; a last phase without a time lasts to the end of a longer run"
        raise InputError(f"the profile lasts {stated} minutes, and the run {minutes}; {remedy}")
    require_at_most("phases in this profile", len(phases) * minutes // stated, MOST_PHASES)
    return tuple(phases) * (minutes // stated)


def last_part(profile: Sequence[ProfileSegment], minutes: int) -> tuple[ProfileSegment, ...]:
    """The last `minutes` of a run. If they are more than all of it, its last phase goes on."""
    surplus = sum(segment.minutes for segment in profile) - minutes
    if surplus < 0:
        return (*profile[:-1], ProfileSegment(profile[-1].minutes - surplus, profile[-1].kw))
    kept = []
    for segment in profile:
        if segment.minutes > surplus:
            kept.append(ProfileSegment(segment.minutes - surplus, segment.kw))
        surplus = max(surplus - segment.minutes, 0)
    return tuple(kept)


def mean_kw(profile: Sequence[ProfileSegment]) -> float:
    return sum(segment.minutes * segment.kw for segment in profile) / sum(segment.minutes for segment in profile)
