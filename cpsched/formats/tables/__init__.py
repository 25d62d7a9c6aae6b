"""CSV files and workbooks as sheets of cells, and the tables in them, whatever their columns are called."""

from cpsched.formats.tables.columns import (
    IGNORE,
    Column,
    HeaderMeanings,
    Heading,
    column_flag,
    column_named,
    match_headers,
)
from cpsched.formats.tables.files import parse_all_sheets, parse_sheets
from cpsched.formats.tables.free_text import (
    CLOCK_RANGE,
    names_a_day,
    names_a_season,
    names_a_time_of_day,
    says_out_of_order,
    states_a_power_limit,
    states_a_rule,
)
from cpsched.formats.tables.glossary import MEASURES, is_understood, plain_words, terms, unaccented
from cpsched.formats.tables.sheet import (
    Row,
    Sheet,
    Uncalculated,
    as_text,
    flag_text,
    is_ignored,
    listed,
    lookalikes,
    refuse_uncalculated,
    spelling_free,
)
from cpsched.formats.tables.split_columns import clock_text, with_stamps_joined, with_units_joined
from cpsched.formats.tables.table import HEADER_ROWS, Table, find_table, headed_by, possible_headers, table_of

__all__ = [
    "CLOCK_RANGE",
    "HEADER_ROWS",
    "IGNORE",
    "MEASURES",
    "Column",
    "HeaderMeanings",
    "Heading",
    "Row",
    "Sheet",
    "Table",
    "Uncalculated",
    "as_text",
    "clock_text",
    "column_flag",
    "column_named",
    "find_table",
    "flag_text",
    "headed_by",
    "is_ignored",
    "is_understood",
    "listed",
    "lookalikes",
    "match_headers",
    "names_a_day",
    "names_a_season",
    "names_a_time_of_day",
    "parse_all_sheets",
    "parse_sheets",
    "plain_words",
    "possible_headers",
    "refuse_uncalculated",
    "says_out_of_order",
    "spelling_free",
    "states_a_power_limit",
    "states_a_rule",
    "table_of",
    "terms",
    "unaccented",
    "with_stamps_joined",
    "with_units_joined",
]
