"""XML, as the objects and lists that JSON would give. ENTSO-E's answers become records with their times."""

import re
from collections import defaultdict
from datetime import timedelta
from itertools import chain, pairwise
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from cpsched.formats.values.clock import parse_moment
from cpsched.model import InputError, limits
from cpsched.model.requirements import shown

_RESOLUTION = re.compile(r"PT([1-9]\d{0,3})([MH])")
_MARKETS = {"A01": "day-ahead", "A07": "intraday"}


def is_xml(text: str) -> bool:
    return re.match(r"\s*<(\?xml|!DOCTYPE|!--|[\w:.]+(\s[^<>]*)?>\s*<)", text, re.IGNORECASE) is not None


def parse_xml(text: str) -> Any:
    if re.search(r"(?i)<(html|table)\b", text[:2000]):
        raise InputError("it is a web page, not an export. Download the file itself, or save its table as CSV or xlsx.")
    if text.count("<") > limits.MAX_JSON_CONTAINERS:
        raise InputError(f"the file is over the limit of {limits.MAX_JSON_CONTAINERS:,} tags. Split it.")
    try:
        root = fromstring(text.lstrip())
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"not valid XML ({str(error)[:80]}). Download it again.") from None
    document = _element_value(root, 1)
    if _tag_name(root.tag) == "Acknowledgement_MarketDocument":
        reasons = " ".join(text_at(reason, "text") for reason in children(document, "Reason"))
        raise InputError(f"it holds no prices, only ENTSO-E's answer: {reasons[:300]!r}. Change the request.")
    if _tag_name(root.tag) == "Publication_MarketDocument":
        records = chain.from_iterable(map(_entsoe_records, children(document, "TimeSeries")))
        return _with_auctions_apart(list(records))
    return document


def _tag_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _element_value(element: Element, depth: int) -> Any:
    if depth > limits.MAX_NESTING:
        raise InputError(f"its tags are nested deeper than the limit of {limits.MAX_NESTING}. Check the file.")
    text = (element.text or "").strip()
    if not (len(element) or element.attrib):
        return text
    attributes = {name: value for name, value in element.items() if "}" not in name and name != "codingScheme"}
    if not len(element):
        return attributes | {"value": text} if attributes and text else attributes or text
    by_tag = defaultdict(list)
    for child in element:
        by_tag[_tag_name(child.tag)].append(_element_value(child, depth + 1))
    return attributes | {name: values if len(values) > 1 else values[0] for name, values in by_tag.items()}


def children(parent: Any, tag: str) -> list[Any]:
    """XML does not tell a list of one from a single object."""
    found = parent.get(tag, []) if isinstance(parent, dict) else []
    return found if isinstance(found, list) else [found]


def text_at(parent: Any, *tags: str) -> str:
    for tag in tags:
        parent = parent.get(tag) if isinstance(parent, dict) else None
        if parent and isinstance(parent, list):
            parent = parent[0]
    return parent if isinstance(parent, str) else ""


def _entsoe_records(series: Any) -> list[dict[str, str]]:
    """Under curve type A03, a position that is left out repeats the price before it."""
    market = text_at(series, "contract_MarketAgreement.type")
    shared = {
        "area": text_at(series, "in_Domain.mRID"),
        "market": _MARKETS.get(market, market),
        "sequence": text_at(series, "classificationSequence_AttributeInstanceComponent.position"),
        "unit": f"{text_at(series, 'currency_Unit.name')}/{text_at(series, 'price_Measure_Unit.name')}",
    }
    records = []
    for period in children(series, "Period"):
        first, last = (parse_moment(text_at(period, "timeInterval", edge)) for edge in ("start", "end"))
        text = text_at(period, "resolution")
        resolution = _RESOLUTION.fullmatch(text)
        if not resolution:
            raise InputError(f"the resolution {shown(text)} is not one of minutes or hours. Download it again.")
        step = timedelta(minutes=int(resolution[1]) * (60 if resolution[2] == "H" else 1))
        count = round((last.timestamp() - first.timestamp()) / step.total_seconds())
        points = sorted(
            (_position(point, count), text_at(point, "price.amount")) for point in children(period, "Point")
        )
        for (position, price), (following, _) in pairwise([*points, (count, "")]):
            end = max(following, position + 1) if text_at(series, "curveType") == "A03" else position + 1
            times = {"start": (first + position * step).isoformat(), "end": (first + end * step).isoformat()}
            records.append({**times, "price.amount": price, "resolution": resolution[0], "day": str(first), **shared})
    return records


def _with_auctions_apart(records: list[dict[str, str]]) -> list[dict[str, str]]:
    """Before they were numbered, an area's second auction was the quarter-hours beside the main one's hours."""

    def place(record: dict[str, str]) -> tuple[str, ...]:
        return record["area"], record["market"], record["sequence"], record["day"]

    hourly = {place(record) for record in records if record["resolution"] == "PT60M" and not record["sequence"]}
    for record in records:
        if record["resolution"] != "PT60M" and place(record) in hourly:
            record["sequence"] = "2"
        del record["day"]
    return records


def _position(point: Any, count: int) -> int:
    text = text_at(point, "position")
    if not (re.fullmatch(r"[0-9]{1,9}", text) and 1 <= int(text) <= count):
        raise InputError(f"the position {shown(text)} lies outside its period of {count}. Download it again.")
    return int(text) - 1
