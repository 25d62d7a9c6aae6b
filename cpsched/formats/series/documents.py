"""The records in an API's answer, in JSON or XML and at any depth, as a table."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from cpsched.formats.series.request import NoValues, SeriesRequest
from cpsched.formats.series.table import UNIT_NAME, SeriesTable
from cpsched.formats.series.time_cells import BOOKKEEPING, is_clock, is_day, is_stamp
from cpsched.formats.series.units import is_amount
from cpsched.formats.tables import Row
from cpsched.formats.values import Cell
from cpsched.model import InputError

_RECORD_KEYS = ("multiAreaEntries", "multiIndexEntries", "results", "records", "items", "data", "prices")
"""Beside a list under one of these, other lists are not read: Nord Pool also lists block averages."""
_ALWAYS_INHERITED = re.compile(rf"{UNIT_NAME}|^time.?zone$|^(price.?)?(area|region)(.?code)?$", re.IGNORECASE)
_TOTAL_KEYS = ("total", "count", "totalRows", "totalCount", "total_count")
_MOST_KEYS = 200
_MOST_INHERITED = 20
_SAMPLE = 5

Record = dict[str, Any]


class _RecordList(NamedTuple):
    """One list of records, and the texts that the objects around it hold."""

    key: str
    context: dict[str, str]
    records: list[Record]


def document_table(document: Any, request: SeriesRequest) -> SeriesTable:
    """The records of a parsed JSON or XML document, with the texts around them that apply to each."""
    lists = _main_lists(document, request.noun)
    keys = dict.fromkeys(key for found in lists for record in found.records for key in record)
    if len(keys) > _MOST_KEYS:
        raise InputError(f"its entries have over {_MOST_KEYS} different keys. Give each a time and a {request.noun}.")
    inherited = [key for key in _inherited(lists) if key not in keys]
    if len({found.key for found in lists}) > 1:
        lists = [found._replace(context=found.context | {"list": found.key}) for found in lists]
        inherited.append("list")
    rows: list[Row] = []
    for found in lists:
        around = [found.context.get(key, "") for key in inherited]
        for record in found.records:
            rows.append(Row(len(rows) + 1, [*map(_cell, map(record.get, keys)), *around]))
    _warn_of_further_pages(document, len(rows), request)
    return SeriesTable([*keys, *inherited], rows, lists[0].key[:200], row_noun="entry")


def _main_lists(document: Any, noun: str) -> list[_RecordList]:
    """Lists of like records are joined, as today's and tomorrow's are. Of unlike ones, the longest that has times."""
    alike: dict[frozenset[str], list[_RecordList]] = defaultdict(list)
    for found in _record_lists(document, "", {}):
        if found.records:
            alike[frozenset(chain.from_iterable(found.records))].append(found)
    if not alike:
        raise NoValues(noun)
    best = max(alike, key=lambda keys: _rank(alike[keys]))
    # A record may have a key more or less than its like.
    return [found for keys in alike if 3 * len(keys & best) >= 2 * len(keys | best) for found in alike[keys]]


def _record_lists(node: Any, key: str, context: dict[str, str]) -> Iterator[_RecordList]:
    if isinstance(node, list):
        if any(map(_holds_list, node[:_SAMPLE])):
            for page in node:
                yield from _record_lists(page, key, context)
        if any(isinstance(item, dict | list) for item in node[:_SAMPLE]):
            yield _RecordList(key, context, [_flattened(item) for item in node])
        else:
            yield _RecordList(key, context, [{"number": number, "value": item} for number, item in enumerate(node, 1)])
    elif isinstance(node, dict) and node:
        yield from _lists_in_object(node, key, context)


def _lists_in_object(node: Record, key: str, context: dict[str, str]) -> Iterator[_RecordList]:
    if all(is_stamp(name) or is_clock(name) for name in islice(node, _SAMPLE)):
        for day, value in node.items():
            if isinstance(value, dict | list) and is_day(day):
                yield from _record_lists(value, key, context | {"date": day})
        values = ((name, value) for name, value in node.items() if not isinstance(value, list))
        yield _RecordList(
            key, context, [{"time": name, **(_flattened(value) or {"value": value})} for name, value in values]
        )
        return
    node = {name: list(value.values()) if _is_indexed(value) else value for name, value in node.items()}
    context = dict(islice((context | _texts(node)).items(), 5 * _MOST_INHERITED))
    lists = {name: value for name, value in node.items() if isinstance(value, list)}
    columns = {name: value for name, value in lists.items() if value and not isinstance(value[0], dict | list)}
    known = next((name for name in _RECORD_KEYS if name in lists and name not in columns), None)
    if known:
        yield from _record_lists(node[known], key or known, context)
        return
    times = next((values for values in columns.values() if _is_time(values[0])), None)
    if times and len(columns) > 1 and (len(times) > 1 or all(len(values) == 1 for values in columns.values())):
        equal = {name: values for name, values in columns.items() if len(values) == len(times)}
        if len(equal) == 1:
            lengths = ", ".join(f"{name[:40]!r} has {len(values)}" for name, values in list(columns.items())[:6])
            raise InputError(f"its lists of times and values differ in length ({lengths}). Download it again.")
        yield _RecordList(
            key, context, [dict(zip(equal, row, strict=True)) for row in zip(*equal.values(), strict=True)]
        )
    for name, value in node.items():
        if isinstance(value, dict | list) and not (times and name in columns):
            yield from _record_lists(value, name, context)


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
    if not isinstance(item, dict | list):
        return False
    values = item.values() if isinstance(item, dict) else item
    return any(isinstance(value, list) or (depth and _holds_list(value, depth - 1)) for value in islice(values, 50))


def _is_time(value: Any) -> bool:
    return not isinstance(value, dict | list) and is_stamp(_cell(value))


def _has_times(found: _RecordList) -> bool:
    return any(_is_time(value) for key, value in found.records[0].items() if not re.search(BOOKKEEPING, key, re.I))


def _rank(lists: list[_RecordList]) -> tuple[bool, bool, int]:
    """Best are records with times and numbers, then many with times, and then the most."""
    first = lists[0]
    count = sum(len(found.records) for found in lists)
    cells = [_cell(value) for record in first.records[:_SAMPLE] for value in record.values()]
    has_days = any(map(is_day, first.context.values())) and count > 2 * len(lists) * _SAMPLE
    has_numbers = any(is_amount(cell) and not is_stamp(cell) for cell in cells)
    is_timed = _has_times(first) or any(map(is_clock, cells))
    return (is_timed or has_days) and has_numbers, is_timed and count > 2 * _SAMPLE, count


def _inherited(lists: list[_RecordList]) -> list[str]:
    """The keys around the lists that say their unit, their day, or how one list differs from the next."""
    has_times = _has_times(lists[0])

    def applies(key: str, text: str) -> bool:
        if is_stamp(text):
            return not has_times
        differs = any(found.context.get(key) != text for found in lists)
        return bool(_ALWAYS_INHERITED.search(key)) or (differs and not is_amount(text))

    return [key for key, text in lists[0].context.items() if applies(key, text)][:_MOST_INHERITED]


def _warn_of_further_pages(document: Any, count: int, request: SeriesRequest) -> None:
    page = document[-1] if isinstance(document, list) and _holds_list(document[-1]) else document
    if not isinstance(page, dict):
        return
    total = next((page[key] for key in _TOTAL_KEYS if type(page.get(key)) is int), 0)
    if page.get("next") or total > count:
        share = f": it holds {count:,} of {total:,} records" if total > count else ""
        request.warn(f"The file is one page of several{share}. Ask the API for a larger page_size or limit.")


def _flattened(record: Any) -> Record:
    """With inner objects as dotted keys, and a list as numbered columns."""
    if isinstance(record, list):
        return {f"column {index}": value for index, value in enumerate(record, 1)}
    if not isinstance(record, dict):
        return {}
    if dict not in map(type, record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update({f"{key}.{inner}": item for inner, item in _flattened(value).items()})
        else:
            flat[key] = value
    return flat


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip()
    if type(value) is float or (type(value) is int and abs(value) < 10**19):
        return float(value)
    return "" if value is None or isinstance(value, dict | list) else str(value)[:100]
