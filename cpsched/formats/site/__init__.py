"""The rest of the site's bill: its other load, its solar output, what export earns, and demand charges."""

from cpsched.formats.site.demand import BillingPeriod, billing_periods
from cpsched.formats.site.reader import SiteReading, read_site

__all__ = ["BillingPeriod", "SiteReading", "billing_periods", "read_site"]
