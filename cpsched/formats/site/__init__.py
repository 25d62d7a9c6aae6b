"""The rest of the site's bill: its other load, its solar output, what export earns, and demand charges."""

from cpsched.formats.series.urdb import Ratchet
from cpsched.formats.site.periods import BillingPeriod, billing_period_of, billing_periods, on_meter_clock
from cpsched.formats.site.reader import SiteReading, read_site

__all__ = [
    "BillingPeriod",
    "Ratchet",
    "SiteReading",
    "billing_period_of",
    "billing_periods",
    "on_meter_clock",
    "read_site",
]
