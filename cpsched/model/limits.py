"""The largest inputs that are accepted. Each lies well above what a shop or the paper needs."""

MAX_FILE_BYTES = 200_000_000
MAX_UNZIPPED_BYTES = 200_000_000
"""What a workbook may expand to."""
MAX_NESTING = 32
MAX_JSON_CONTAINERS = 2_500_000
"""Objects and lists in one file. Two bytes of text become seventy in memory, so file size alone bounds too little."""
MAX_CELLS = 10_000_000
"""Cells in a table, or values in a JSON file."""
MAX_ROWS = 1_100_000

MAX_MACHINES = 1_000
MAX_COPIES = 100_000
"""The sum of all quantities, and so also the most jobs and the largest quantity."""
MAX_OPTIONS = 1_000_000
MAX_SPANS = 100_000
"""Downtime spans, setup windows, the spans of demand charges and the resources' calendars together."""
MAX_LINKS = 1_000_000
MAX_PLACES = 1_000_000
MAX_CHANGEOVERS = 1_000_000
"""Entries of all machines' matrices together."""
MAX_RESOURCES = 10_000
MAX_NEEDS = 1_000_000
"""Of all options and all work under way together."""
MAX_SEGMENTS = 1_000_000
"""Of all profiles together."""
MAX_REST_STATES = 100
"""Of one machine."""
MAX_COMMITMENTS = 100_000
"""Phases of work under way, of all machines together."""
MAX_RESTS = 500_000
"""In a plan."""
MAX_DEMAND_CHARGES = 1_000
MAX_METER_INTERVALS = 2_000_000
"""Of all demand charges together. A year has 35,136 quarter-hours."""
MAX_HORIZON_MINUTES = 370 * 24 * 60
"""A year of prices with days to spare."""
MAX_NAME_LENGTH = 200

MAX_MINUTE = 1_000_000_000
"""Any duration or point in time. A setup plus a processing still fits a 32-bit integer."""
MAX_PRICE = 1e9
"""Per kWh, of either sign; and any other price."""
MAX_COST = 1e17
"""The highest price for each hour, over the longest time."""
MAX_KW = 1e9
MAX_AMOUNT = 1e9
"""A resource's capacity, or a need of it."""
YEARS = range(1900, 9000)
