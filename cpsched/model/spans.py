"""Sets of whole minutes, as spans `[from, to)`."""

from collections.abc import Iterable, Sequence

Span = tuple[int, int]
"""Minutes `[from, to)`. In an instance, a span may reach past the horizon and overlap its neighbours."""


def union(spans: Iterable[Span]) -> list[Span]:
    """The same minutes, as sorted spans that neither overlap nor touch."""
    joined: list[Span] = []
    for start, end in sorted((start, end) for start, end in spans if start < end):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end))
        else:
            joined.append((start, end))
    return joined


def intersection(left: Sequence[Span], right: Sequence[Span]) -> list[Span]:
    """The minutes that lie in both. Each must be sorted and free of overlaps."""
    common = []
    i = j = 0
    while i < len(left) and j < len(right):
        start = max(left[i][0], right[j][0])
        end = min(left[i][1], right[j][1])
        if start < end:
            common.append((start, end))
        if left[i][1] < right[j][1]:
            i += 1
        else:
            j += 1
    return common


def complement(spans: Iterable[Span], start: int, end: int) -> list[Span]:
    """The minutes from `start` to `end` that lie in none of the spans."""
    gaps = []
    for first, last in union(spans):
        gaps.append((start, min(first, end)))
        start = max(start, last)
    gaps.append((start, end))
    return [(first, last) for first, last in gaps if first < last]


def clipped(spans: Iterable[Span], horizon: int) -> list[Span]:
    """What lies of each span between minute 0 and the horizon. Spans that overlap stay apart."""
    inside = ((max(start, 0), min(end, horizon)) for start, end in spans)
    return [(start, end) for start, end in inside if start < end]


def shifted(spans: Iterable[Span], minutes: int) -> list[Span]:
    return [(start + minutes, end + minutes) for start, end in spans]
