"""A quantity over time, from a file in any layout: market prices, a tariff, or a meter's readings."""

from cpsched.formats.series.estimate import like_days
from cpsched.formats.series.recognition import read_series
from cpsched.formats.series.request import Quantity, SeriesRequest, SeriesSelection
from cpsched.formats.series.timeline import Interval, TimeSeries

__all__ = ["Interval", "Quantity", "SeriesRequest", "SeriesSelection", "TimeSeries", "like_days", "read_series"]
