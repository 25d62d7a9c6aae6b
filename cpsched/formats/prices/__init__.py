"""Price files as markets and utilities export them, read into a tariff per kWh."""

from cpsched.formats.prices.query import PriceQuery, PriceReading
from cpsched.formats.prices.reader import read_prices

__all__ = ["PriceQuery", "PriceReading", "read_prices"]
