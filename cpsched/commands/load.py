"""`cpsched load`."""

from dataclasses import replace
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.formats.remarks import gathering_remarks
from cpsched.formats.site.power import read_meter_file
from cpsched.formats.site.vocabulary import LOAD, SOLAR
from cpsched.report import console
from cpsched.report.load import print_reading, reading_to_json
from cpsched.settings import Settings

_READING = ("unit", "column", "stamps")
LoadSettings = Annotated[
    Settings,
    (
        *("timezone", "start", "end", "date_order", "encoding", "ignore"),
        *(f"{side.setting}_{what}" for side in (LOAD, SOLAR) for what in _READING),
    ),
]


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A meter export, or a profile that repeats.")],
    settings: LoadSettings,
    solar: Annotated[bool, typer.Option("--solar", help="Read it as solar output, not as the site's load.")] = False,
    column: Annotated[str | None, typer.Option(metavar="NAME", help="Its column or meter, if it has several.")] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Such as kW or kWh, if it names none.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show how a meter export is read. solve --site-load and --solar read it the same way."""
    side = SOLAR if solar else LOAD
    own = Settings.of({f"{side.setting}_column": column, f"{side.setting}_unit": unit})
    with gathering_remarks() as remarks:
        reading = read_meter_file(file, side, replace(settings, **own.given()), remarks)
    for warning in remarks.warnings:
        console.warn(warning)
    if as_json:
        console.print_json(reading_to_json(reading))
    else:
        print_reading(reading)
