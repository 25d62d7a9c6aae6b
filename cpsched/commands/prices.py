"""`cpsched prices`."""

from dataclasses import replace
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.formats.download import downloaded
from cpsched.formats.prices import read_prices
from cpsched.report import console
from cpsched.report.prices import print_reading, reading_to_json


def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="A time-of-use tariff, or price exports for different days.")
    ],
    settings: options.PriceSettings,
    as_json: options.AsJson = False,
) -> None:
    """Show how a price file is read. solve --prices reads it the same way."""
    reading = read_prices(downloaded(replace(settings, prices=tuple(files))).prices, settings)
    for warning in reading.warnings:
        console.warn(warning)
    if as_json:
        console.print_json(reading_to_json(reading))
    else:
        print_reading(reading)
