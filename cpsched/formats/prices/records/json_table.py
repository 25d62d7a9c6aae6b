"""The prices in an API's answer, at any depth, as a table."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from cpsched.formats.prices.query import NoValues, Request
from cpsched.formats.prices.records.table import UNIT_NAME, Table, is_amount
from cpsched.formats.prices.records.time_cells import BOOKKEEPING, is_clock, is_day, is_stamp
from cpsched.formats.tables.cells import Row
from cpsched.formats.values.cell import Cell
from cpsched.model import InputError

_RECORD_KEYS = ("multiAreaEntries", "multiIndexEntries", "results", "records", "items", "data", "prices")
"""Beside a list under one of these, other lists are not read: Nord Pool also lists block averages."""
_ALWAYS_INHERITED = re.compile(rf"{UNIT_NAME}|^time.?zone$|^(price.?)?(area|region)(.?code)?$", re.IGNORECASE)
_TOTAL_KEYS = ("total", "count", "totalRows", "totalCount", "total_count")
_MOST_KEYS = 200
_MOST_INHERITED = 20
_SAMPLE = 5

Record = dict[str, Any]


class _Run(NamedTuple):
    """One list of records, and the texts that the objects around it hold."""

    key: str
    context: dict[str, str]
    records: list[Record]


def json_table(document: Any, request: Request) -> Table:
    """Lists of like records are joined, as today's and tomorrow's are. Of unlike ones, the longest that has times."""
    alike: dict[frozenset[str], list[_Run]] = defaultdict(list)
    for run in _runs(document, "", {}):
        if run.records:
            alike[frozenset(run.records[0])].append(run)
    if not alike:
        raise NoValues(request.noun)
    best = max(alike, key=lambda keys: _rank(alike[keys]))
    # A record may have a key more or less than its like.
    runs = [run for keys, group in alike.items() if 3 * len(keys & best) >= 2 * len(keys | best) for run in group]
    inherited = _inherited(runs)
    keys = list(dict.fromkeys(key for run in runs for record in run.records for key in record))
    if len(keys) > _MOST_KEYS:
        raise InputError(f"its entries have over {_MOST_KEYS} different keys. Give each a time and a {request.noun}.")
    inherited = [key for key in inherited if key not in keys]
    list_names = ["list"] * (len({run.key for run in runs}) > 1)
    rows: list[Row] = []
    for run in runs:
        around = [*(run.context.get(key, "") for key in inherited), *(run.key for _ in list_names)]
        numbered = enumerate(run.records, len(rows) + 1)
        rows += [Row(number, [*(_cell(record.get(key)) for key in keys), *around]) for number, record in numbered]
    _warn_of_further_pages(document, len(rows), request)
    return Table([*keys, *inherited, *list_names], rows, runs[0].key[:200], row_noun="entry")


def _runs(node: Any, key: str, context: dict[str, str]) -> Iterator[_Run]:
    if isinstance(node, list):
        if any(map(_holds_list, node[:_SAMPLE])):
            for page in node:
                yield from _runs(page, key, context)
        if any(isinstance(item, dict | list) for item in node[:_SAMPLE]):
            yield _Run(key, context, [_flattened(item) for item in node])
        else:
            yield _Run(key, context, [{"number": number, "value": item} for number, item in enumerate(node, 1)])
    elif isinstance(node, dict) and node:
        yield from _runs_in_object(node, key, context)


def _runs_in_object(node: Record, key: str, context: dict[str, str]) -> Iterator[_Run]:
    if all(is_stamp(name) or is_clock(name) for name in islice(node, _SAMPLE)):
        for day, value in node.items():
            if isinstance(value, dict | list) and is_day(day):
                yield from _runs(value, key, context | {"date": day})
        values = ((name, value) for name, value in node.items() if not isinstance(value, list))
        yield _Run(key, context, [{"time": name, **(_flattened(value) or {"value": value})} for name, value in values])
        return
    node = {name: list(value.values()) if _is_indexed(value) else value for name, value in node.items()}
    context = dict(islice((context | _texts(node)).items(), 5 * _MOST_INHERITED))
    lists = {name: value for name, value in node.items() if isinstance(value, list)}
    columns = {name: value for name, value in lists.items() if value and not isinstance(value[0], dict | list)}
    if known := next((name for name in _RECORD_KEYS if name in lists and name not in columns), None):
        yield from _runs(node[known], key or known, context)
        return
    times = next((values for values in columns.values() if _is_time(values[0])), None)
    if times and len(columns) > 1 and (len(times) > 1 or all(len(values) == 1 for values in columns.values())):
        equal = {name: values for name, values in columns.items() if len(values) == len(times)}
        if len(equal) == 1:
            lengths = ", ".join(f"{name[:40]!r} has {len(values)}" for name, values in list(columns.items())[:6])
            raise InputError(f"its lists of times and values differ in length ({lengths}). Download it again.")
        yield _Run(key, context, [dict(zip(equal, row, strict=True)) for row in zip(*equal.values(), strict=True)])
    for name, value in node.items():
        if isinstance(value, dict | list) and not (times and name in columns):
            yield from _runs(value, name, context)


def _is_indexed(value: Any) -> bool:
    """pandas writes a column as an object whose keys count its rows."""
    return isinstance(value, dict) and list(islice(value, 2)) in (["0"], ["0", "1"])


def _texts(node: Record) -> dict[str, str]:
    """What an object says about the lists within it, also in a small object such as `meta`."""
    texts: dict[str, str] = {}
    for name, value in node.items():
        if isinstance(value, dict) and len(value) < _MOST_INHERITED:
            texts |= {
                key: item for key, item in value.items() if isinstance(item, str) and _ALWAYS_INHERITED.search(key)
            }
        elif isinstance(value, str):
            texts[name] = value.strip()[:100]
        elif value is True and re.search(r"(?i)(in|use)_?cents?$", name):
            texts["price unit"] = "cent"
    return texts


def _holds_list(item: Any, depth: int = 3) -> bool:
    values = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return any(isinstance(value, list) or (depth and _holds_list(value, depth - 1)) for value in islice(values, 50))


def _is_time(value: Any) -> bool:
    return not isinstance(value, dict | list) and is_stamp(_cell(value))


def _has_times(run: _Run) -> bool:
    return any(_is_time(value) for key, value in run.records[0].items() if not re.search(BOOKKEEPING, key, re.I))


def _rank(runs: list[_Run]) -> tuple[bool, bool, int]:
    count, first = sum(len(run.records) for run in runs), runs[0]
    cells = [_cell(value) for record in first.records[:_SAMPLE] for value in record.values()]
    has_days = any(map(is_day, first.context.values())) and count > 2 * len(runs) * _SAMPLE
    has_numbers = any(is_amount(cell) and not is_stamp(cell) for cell in cells)
    is_timed = _has_times(first) or any(map(is_clock, cells))
    return (is_timed or has_days) and has_numbers, is_timed and count > 2 * _SAMPLE, count


def _inherited(runs: list[_Run]) -> list[str]:
    """The keys around the lists that say their unit, their day, or how one list differs from the next."""
    has_times, found = _has_times(runs[0]), []
    for key, text in runs[0].context.items():
        differs = any(run.context.get(key) != text for run in runs)
        if (not has_times) if is_stamp(text) else _ALWAYS_INHERITED.search(key) or (differs and not is_amount(text)):
            found.append(key)
    return found[:_MOST_INHERITED]


def _warn_of_further_pages(document: Any, count: int, request: Request) -> None:
    page = document[-1] if isinstance(document, list) and _holds_list(document[-1]) else document
    if not isinstance(page, dict):
        return
    total = next((page[key] for key in _TOTAL_KEYS if type(page.get(key)) is int), 0)
    if page.get("next") or total > count:
        share = f": it holds {count:,} of {total:,} records" if total > count else ""
        request.warn(f"The file is one page of several{share}. Ask the API for a larger page_size or limit.")


def _flattened(record: Any) -> Record:
    if isinstance(record, list):
        return {f"column {index}": value for index, value in enumerate(record, 1)}
    if not isinstance(record, dict):
        return {}
    if dict not in map(type, record.values()):
        return record
    flat = {}
    for key, value in record.items():
        is_object = isinstance(value, dict)
        flat.update(
            {f"{key}.{inner}": item for inner, item in _flattened(value).items()} if is_object else {key: value}
        )
    return flat


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if type(value) is float or (type(value) is int and abs(value) < 10**19):
        return float(value)
    return "" if value is None or isinstance(value, dict | list) else str(value)[:100]
