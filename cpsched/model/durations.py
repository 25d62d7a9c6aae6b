"""Lengths of time as a planner says them."""


def duration(minutes: int) -> str:
    """Such as "45 min", "10 h 30 min" or "33 days 22 h". Nothing is rounded."""
    days, minutes = divmod(minutes, 24 * 60)
    hours, minutes = divmod(minutes, 60)
    parts = {"day" if days == 1 else "days": days, "h": hours, "min": minutes}
    return " ".join(f"{number:,} {unit}" for unit, number in parts.items() if number) or "0 min"
