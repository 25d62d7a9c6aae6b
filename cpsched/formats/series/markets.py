"""What is known of each market, as data: what its publisher's files leave unsaid, and the names of its areas."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cpsched.formats.values.clock import DateOrder


@dataclass(frozen=True)
class Layout:
    """One publisher's kind of file. Patterns are regular expressions, searched for in any letter case."""

    name: str
    signature: str
    """Found in the column names, joined by `;`, or in a line of the title."""
    zone: str | None = None
    """The market's wall clock: that of stamps which state no other, and of the plan unless the user names one."""
    unit: str = ""
    """Fills in what the file does not state."""
    value_column: str | None = None
    """The column to read among several, such as the price that a buyer pays."""
    area_in_header: str | None = None
    """Its first group is the area, in the name of the price column or else of any column."""
    date_order: DateOrder | None = None
    marks_end: Literal["never", "always", "within the hour"] = "never"
    """When a row's only stamp is the end of its interval: in some markets, only in files of shorter steps."""
    step_minutes: int | None = None
    """How long a numbered interval lasts."""
    local_zone: str | None = None
    """The buyers' wall clock, where the market keeps another."""
    columns: tuple[str, ...] = ()
    """The names of the columns of a file that has no header."""
    current_rows: str | None = None
    """The column that is false in rows which a correction has replaced."""
    has_markets_sign: bool = True
    """Whether a negative price for export is surely one that the seller pays."""


PLAIN = Layout("Plain table", signature="")

LAYOUTS = (
    Layout(
        "ENTSO-E",
        signature=r"(^|;)mtu\b.*day.ahead|day.ahead.*;mtu\b",
        value_column=r"day.ahead",
        area_in_header=r"BZN\|([^\s;]+)",
        date_order="dmy",
    ),
    Layout("ENTSO-E API", signature=r";price\.amount;", zone="CET", value_column=r"^price\.amount"),
    Layout(
        "SMARD",
        signature=r"/mwh\] ?(original|berechnete|calculated)|(^|;)(deutschland/luxemburg|germany/luxembourg) ?\[",
        zone="Europe/Berlin",
        area_in_header=r"^(.+?) ?\[[^\]]*/MWh\]",
    ),
    Layout(
        "energy-charts",
        signature=r"^(date|datum) \(.*(auction|auktion|tco2)",
        unit="EUR/MWh",
        value_column=r"day.ahead",
        area_in_header=r"\(((?-i:[A-Z]{2})[\w -]*)\)",
    ),
    Layout("energy-charts API", signature=r"^(?=.*unix_seconds).*(^|;)price(;|$)", unit="EUR/MWh"),
    Layout("aWATTar", signature=r"^(?=.*start_timestamp).*marketprice", zone="CET", value_column="marketprice"),
    Layout(
        "Nord Pool",
        signature=r"^(?=.*deliverystart).*entryperarea",
        zone="CET",
        unit="per MWh",
        value_column="entryperarea",
        area_in_header=r"entryPerArea\.(.+)",
    ),
    Layout(
        "Nord Pool export",
        signature=r"^delivery start.*;delivery end.*price \(",
        zone="CET",
        unit="per MWh",
        value_column=r"price \(",
        area_in_header=r"^(\S+) price \(",
        date_order="dmy",
    ),
    Layout(
        "Energi Data Service",
        signature=r"^(?=.*(hour|time)(utc|dk)).*(spot|dayahead)price(eur|dkk)",
        zone="Europe/Copenhagen",
        unit="per MWh",
    ),
    Layout("Octopus API", signature=r"value_(inc|exc)_vat", zone="Europe/London", unit="p/kWh", value_column="inc_vat"),
    Layout(
        "Octopus Agile", signature=r"agile import price", zone="Europe/London", value_column="import", date_order="dmy"
    ),
    Layout(
        "AEMO",
        signature=r"^(?=.*settlementdate).*(^|;)rrp(;|$)",
        zone="Australia/Brisbane",
        unit="AUD/MWh",
        value_column=r"^rrp$",
        marks_end="always",
    ),
    Layout(
        "AEMO dashboard",
        signature=r"settlement date;spot price.*scheduled demand",
        zone="Australia/Brisbane",
        unit="AUD/MWh",
        date_order="dmy",
        marks_end="always",
    ),
    Layout(
        "PJM",
        signature=r"^(?=.*datetime_beginning_).*_(lmp|price)_(da|rt)",
        zone="America/New_York",
        unit="USD/MWh",
        value_column=r"^total_lmp",
        date_order="mdy",
        current_rows="^row_is_current$",
    ),
    Layout(
        "NYISO",
        signature=r"(?<![a-z])lbmp",
        zone="America/New_York",
        unit="USD/MWh",
        value_column="lbmp",
        date_order="mdy",
        marks_end="within the hour",
    ),
    Layout(
        "ERCOT",
        signature=r"settlement.?point.?price",
        zone="America/Chicago",
        unit="USD/MWh",
        value_column=r"point.?price",
        date_order="mdy",
    ),
    Layout(
        "CAISO",
        signature=r"intervalstarttime_gmt.*lmp_type",
        zone="America/Los_Angeles",
        unit="USD/MWh",
        value_column=r"^(mw|value|prc)$",
    ),
    Layout(
        "MISO",
        signature=r"^(?=.*node;type;value)|market ex.?(post|ante) lmps",
        zone="UTC-5",
        unit="USD/MWh",
        date_order="mdy",
    ),
    Layout(
        "IESO",
        signature=r"(^|;)hoep\b",
        zone="UTC-5",
        unit="CAD/MWh",
        value_column=r"^hoep",
        local_zone="America/Toronto",
    ),
    Layout(
        "AESO",
        signature=r"date \(he\);.*price",
        zone="America/Edmonton",
        unit="CAD/MWh",
        value_column=r"^(actual posted pool )?price",
        date_order="mdy",
    ),
    Layout(
        "Elexon",
        signature=r"^(?=.*settlement.?period).*system.?(buy|sell).?price",
        zone="Europe/London",
        unit="GBP/MWh",
        value_column=r"system.?(buy|sell).?price",
        date_order="dmy",
        step_minutes=30,
    ),
    Layout(
        "Nord Pool Elspot",
        signature=r"^elspot prices",
        zone="CET",
        value_column=r"^(?!column)",
        area_in_header=r"(.+)",
        date_order="dmy",
    ),
    Layout(
        "OMIE",
        signature=r"^marginalpdbc",
        zone="Europe/Madrid",
        unit="EUR/MWh",
        columns=("Date", "Period", "PT", "ES"),
    ),
    Layout("OMIE report", signature=r"^omie - mercado", zone="Europe/Madrid", date_order="dmy"),
    Layout(
        "REE PVPC",
        signature=r"^dia;hora;pcb;",
        zone="Europe/Madrid",
        unit="EUR/MWh",
        value_column=r"^pcb$",
        date_order="dmy",
    ),
    Layout(
        "OTE",
        signature=r"periodindex;periodinterval;price",
        zone="Europe/Prague",
        unit="per MWh",
        value_column=r"^price$",
    ),
    Layout(
        "ISO New England",
        signature=r"hour ending;location id;",
        zone="America/New_York",
        unit="USD/MWh",
        date_order="mdy",
    ),
    Layout(
        "SPP",
        signature=r"gmt ?interval.*settlement.location",
        zone="America/Chicago",
        unit="USD/MWh",
        date_order="mdy",
        marks_end="always",
    ),
    Layout(
        "EMI",
        signature=r"trading.?period.*point.?of.?connection",
        zone="Pacific/Auckland",
        unit="NZD/MWh",
        date_order="dmy",
        step_minutes=30,
    ),
    Layout(
        "EMC",
        signature=r"period;usep \(",
        zone="Asia/Singapore",
        unit="SGD/MWh",
        value_column=r"^usep",
        date_order="dmy",
        step_minutes=30,
    ),
    Layout(
        "PSE",
        signature=r"(^|;)rce(_pln)?\b",
        zone="Europe/Warsaw",
        unit="PLN/MWh",
        value_column=r"^rce",
        marks_end="within the hour",
    ),
    Layout("EPİAŞ", signature=r"(^|;)(ptf|mcp) ?\((tl|try)/", zone="Europe/Istanbul", date_order="dmy"),
    Layout(
        "IEX",
        signature=r"(^|;)mcp ?\(rs",
        zone="Asia/Kolkata",
        unit="INR/MWh",
        value_column=r"^mcp",
        date_order="dmy",
        step_minutes=15,
    ),
    Layout(
        "JEPX",
        signature=r"時刻コード.*プライス",
        zone="Asia/Tokyo",
        value_column=r"プライス",
        area_in_header=r"^(?:エリアプライス)?(.+?)(?:プライス)? ?[(（]",
        step_minutes=30,
    ),
    Layout(
        "Amber",
        signature=r"^(?=.*spotperkwh).*channeltype",
        unit="AUD c/kWh",
        value_column=r"^perkwh$",
        has_markets_sign=False,
    ),
    Layout("Tibber", signature=r"^(?=.*startsat).*(^|;)total(;|$)", unit="per kWh", value_column=r"^total$"),
)

# The usual code first. ENTSO-E's API names an area by its EIC code, which begins with 10Y.
_SAME_AREA = (
    "DE-LU, Deutschland/Luxemburg, Germany/Luxembourg, DE, GER, Deutschland, Germany, 10Y1001A1001A82H",
    "AT, Österreich, Oesterreich, Austria, 10YAT-APG------L",
    "BE, Belgien, Belgium, 10YBE----------2",
    "BG, Bulgaria, 10YCA-BULGARIA-R",
    "CH, Schweiz, Switzerland, 10YCH-SWISSGRIDZ",
    "CZ, Tschechien, Czech Republic, Czechia, 10YCZ-CEPS-----N",
    "DK1, Dänemark 1, Daenemark 1, Denmark 1, 10YDK-1--------W",
    "DK2, Dänemark 2, Daenemark 2, Denmark 2, 10YDK-2--------M",
    "EE, Eesti, Estonia, 10Y1001A1001A39I",
    "ES, España, Spain, Precio marginal en el sistema español (EUR/MWh), 10YES-REE------0",
    "FI, Finland, Suomi, 10YFI-1--------U",
    "FR, Frankreich, France, 10YFR-RTE------C",
    "GB, Great Britain, 10YGB----------A",
    "GR, Greece, 10YGR-HTSO-----Y",
    "HR, Croatia, 10YHR-HEP------M",
    "HU, Ungarn, Hungary, 10YHU-MAVIR----U",
    "IE(SEM), IE, SEM, Ireland, Irland, 10Y1001A1001A59C, 10YIE-1001A00010",
    "IT-North, Italien (Nord), Northern Italy, Italy (North), 10Y1001A1001A73I",
    "LT, Lithuania, 10YLT-1001A0008Q",
    "LV, Latvia, 10YLV-1001A00074",
    "NL, Niederlande, Netherlands, 10YNL----------L",
    "NO1, Oslo, 10YNO-1--------2",
    "NO2, Norwegen 2, Norway 2, Kr.sand, 10YNO-2--------T",
    "NO3, Tr.heim, 10YNO-3--------J",
    "NO4, Tromsø, 10YNO-4--------9",
    "NO5, Bergen, 10Y1001A1001A48H",
    "PL, Polen, Poland, 10YPL-AREA-----S",
    "PT, Portugal, Precio marginal en el sistema portugués (EUR/MWh), 10YPT-REN------W",
    "RO, Romania, 10YRO-TEL------P",
    "SE1, 10Y1001A1001A44P",
    "SE2, 10Y1001A1001A45N",
    "SE3, 10Y1001A1001A46L",
    "SE4, Schweden 4, Sweden 4, 10Y1001A1001A47J",
    "SI, Slowenien, Slovenia, 10YSI-ELES-----O",
    "SK, Slovakia, 10YSK-SEPS-----K",
    "Hokkaido, 北海道",
    "Tohoku, 東北",
    "Tokyo, 東京",
    "Chubu, 中部",
    "Hokuriku, 北陸",
    "Kansai, 関西",
    "Chugoku, 中国",
    "Shikoku, 四国",
    "Kyushu, 九州",
)

# The areas whose wall clock is not the one that their market publishes in.
_LOCAL_ZONES = {
    "fi": "Europe/Helsinki",
    "ee": "Europe/Tallinn",
    "lv": "Europe/Riga",
    "lt": "Europe/Vilnius",
    "bg": "Europe/Sofia",
    "gr": "Europe/Athens",
    "ro": "Europe/Bucharest",
    "pt": "Europe/Lisbon",
    "gb": "Europe/London",
    "iesem": "Europe/Dublin",
    "nsw1": "Australia/Sydney",
    "vic1": "Australia/Melbourne",
    "tas1": "Australia/Hobart",
    "sa1": "Australia/Adelaide",
}


def recognise_layout(names: list[str], title: str, layouts: Sequence[Layout]) -> Layout:
    text = f"{';'.join(names)[:5000]}\n{title}"
    return next((layout for layout in layouts if re.search(layout.signature, text, re.I | re.MULTILINE)), PLAIN)


def folded(name: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


_CODES = {folded(name): line.split(",")[0] for line in _SAME_AREA for name in line.split(",")}


def area_name(label: str) -> str:
    """Without the mark that ENTSO-E puts before a bidding zone."""
    return re.sub(r"(?i)^BZN\|", "", label)


def area_code(name: str) -> str:
    """The same text for every name of one area."""
    key = folded(area_name(name))
    return folded(_CODES.get(key, key))


def is_known_area(name: str) -> bool:
    return folded(name) in _CODES


def usual_name(area: str | None) -> str | None:
    """An EIC code tells a planner nothing."""
    return _CODES.get(folded(area), area) if area and area.startswith("10Y") else area


def local_zone(area: str | None) -> str | None:
    """The area's own time zone, if its market publishes in another."""
    return _LOCAL_ZONES.get(area_code(area or ""))
