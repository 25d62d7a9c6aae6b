"""Price files as markets and utilities export them, read into the price that is paid per kWh."""

from cpsched.formats.prices.export import read_export_prices
from cpsched.formats.prices.reading import PriceReading, over_time, read_prices
from cpsched.settings import Settings as PriceQuery  # the name in the manuals of 1.0 and 1.1

__all__ = ["PriceQuery", "PriceReading", "over_time", "read_export_prices", "read_prices"]
