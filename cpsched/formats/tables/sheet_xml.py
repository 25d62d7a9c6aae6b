"""What calamine would lose of a worksheet is put into its XML as text: faulty formulas, and what a format shows."""

import re
from collections.abc import Mapping
from html import escape, unescape

from cpsched.formats.values.cell import UNCALCULATED_MARK
from cpsched.formats.values.measures import ENERGY, POWER, TIME, with_unit

_FORMULA_CELL = re.compile(
    rb"<(?P<ns>(?:\w{1,9}:)?)c(?P<cell> [^<>]*|)(?<!/)>\s*<(?P=ns)f\b[^<>]*(?:/>|>(?P<formula>[^<]*)</(?P=ns)f>)\s*"
    rb"(?:<(?P=ns)v ?/>|<(?P=ns)v>(?P<value>[^<]*)</(?P=ns)v>)?\s*</(?P=ns)c>"
)
_TYPE = re.compile(rb' t="\w*"')
_AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_NUMBER_CELL = re.compile(
    rb'<c( r="\w+")? s="(\d+)"(?: t="n")?>(?:<f\b[^<>]*(?:/>|>[^<]*</f>))?<v>(\d{1,15}(?:\.\d{1,20})?)</v>'
)
_PADDED = re.compile(r'(?:"(?P<prefix>[^"]{1,20})")?(?P<digits>0[0-]{0,28}0)')
_WITH_UNIT = re.compile(r'(?:[#0,.]+|General) ?" ?(?P<unit>\w+)\.?"')


def with_faults_as_text(xml: bytes, workbook_xml: bytes) -> bytes:
    """calamine reads #REF! and a formula without a value as empty, which would pass for 0.

    Programs that cannot calculate save no value, or save 0 and ask for a calculation on loading.
    """
    if not re.search(rb"[<:]f[ >/]", xml):
        return xml.replace(b' t="e"', b' t="str"')
    awaits = _AWAITS_CALCULATION.search(workbook_xml) is not None

    def marked(cell: re.Match[bytes]) -> bytes:
        value, is_text = cell["value"], b't="str"' in cell["cell"]
        if (value not in (b"0", b"0.0") or not awaits) if value else (is_text and not awaits):
            return cell[0]
        text = UNCALCULATED_MARK.encode() + b"=" + (cell["formula"] or b"...")
        ns = cell["ns"]
        return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (ns, _TYPE.sub(b"", cell["cell"]), ns, text, ns, ns)

    return _FORMULA_CELL.sub(marked, xml).replace(b' t="e"', b' t="str"')


def shown_formats(styles_xml: bytes) -> dict[bytes, re.Match[str]]:
    """The cell styles, by number, whose format pads with zeros (`000000`, `"WO-"0000`) or states a unit (`0.0 "h"`)."""
    styles, formats = styles_xml.decode(errors="replace"), {}
    for element in re.findall(r"<numFmt [^<>]*>", styles):
        stated = dict(re.findall(r'(numFmtId|formatCode)="([^"]*)"', element))
        code = unescape(stated.get("formatCode", "")[:200]).split(";")[0].replace("\\", "")
        unit = _WITH_UNIT.fullmatch(code)
        is_measure = unit and any(unit["unit"].lower() in kind.units for kind in (TIME, POWER, ENERGY))
        if match := unit if is_measure else _PADDED.fullmatch(code):
            formats[stated.get("numFmtId")] = match
    cell_styles = re.findall(r"<xf\b[^<>]*>", styles.partition("<cellXfs")[2].partition("</cellXfs")[0])
    ids = (re.search(r'numFmtId="(\d+)"', style) for style in cell_styles)
    return {b"%d" % index: formats[found[1]] for index, found in enumerate(ids) if found and found[1] in formats}


def with_numbers_as_shown(xml: bytes, formats: Mapping[bytes, re.Match[str]]) -> bytes:
    def shown(cell: re.Match[bytes]) -> bytes:
        text = _formatted(float(cell[3]), formats[cell[2]]) if cell[2] in formats else None
        return b'<c%s t="str"><v>%s</v>' % (cell[1] or b"", escape(text).encode()) if text else cell[0]

    return _NUMBER_CELL.sub(shown, xml) if formats else xml


def _formatted(number: float, code: re.Match[str]) -> str | None:
    if code.re is _WITH_UNIT:
        return with_unit(number, code["unit"])
    if not number.is_integer():
        return None
    digits = list(f"{number:.0f}".zfill(code["digits"].count("0")))
    backwards = [digits.pop() if place == "0" else place for place in reversed(code["digits"])]
    return "".join([code["prefix"] or "", *digits, *reversed(backwards)])
