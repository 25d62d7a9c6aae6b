"""The columns of a job table and of the sheets of machines, each declared once.

A declaration says what the column may be called, in the terms of `tables.glossary`; what its cells hold; what its
value belongs to; and how the template explains it. `JobRows.read` then reads it by its key. A column whose key is a
field of `Job`, and whose scope is a job or an operation, reaches that field with no further code.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from cpsched.formats.tables import MEASURES, Column
from cpsched.formats.values import ENERGY, POWER, TIME
from cpsched.model import Job, Link, Machine, Option, RestState
from cpsched.model.declaration import keys_of

MODEL_KEYS = {key.column: key for kind in (RestState, Link, Machine, Job, Option) for key in keys_of(kind).values()}
"""By column: the field of the model that it fills, which has its range and its meaning."""


class CellType(Enum):
    """What the cells of a column hold. `cells.py` has a parser for each."""

    TEXT = auto()
    NAME = auto()
    FLAG = auto()
    MINUTES = auto()
    """Rounded up to whole ones."""
    RUN_TIME = auto()
    """Exact minutes, since an efficiency may still divide them."""
    PIECE_TIME = auto()
    KW = auto()
    KWH = auto()
    COUNT = auto()
    """Pieces, which may be given in thousands or dozens."""
    RATE = auto()
    """Pieces per hour."""
    SHARE = auto()
    PROFILE = auto()
    PRICE = auto()
    HOURLY_PRICE = auto()
    BEGINNING = auto()
    """A moment, for which a day alone means its beginning."""
    END = auto()


class Scope(Enum):
    """What a value belongs to. Beyond the row, it may stand in any of the rows concerned, which must agree."""

    ROW = auto()
    JOB = auto()
    FIRST_OPERATION = auto()
    """As JOB; but one that an order repeats in all its rows belongs to its first operation."""
    LAST_OPERATION = auto()
    """As JOB; but one that an order has once, or repeats, belongs to its last operation."""


_DIMENSIONS = {
    **dict.fromkeys((CellType.MINUTES, CellType.RUN_TIME, CellType.PIECE_TIME, CellType.BEGINNING, CellType.END), TIME),
    **dict.fromkeys((CellType.RATE, CellType.HOURLY_PRICE), TIME),  # the time that they are per
    **dict.fromkeys((CellType.KW, CellType.PROFILE), POWER),
    CellType.KWH: ENERGY,
}


@dataclass(frozen=True, kw_only=True)
class JobColumn(Column):
    holds: CellType = CellType.NAME
    scope: Scope = Scope.ROW
    help: str = ""
    """For the template, where the model's field does not say it."""
    example: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dimension", _DIMENSIONS.get(self.holds))


_RUN = "planned mean rated run machine operation work"
_DRAWN = "active planned mean consumption energy required per"
_MOMENT = "date time per"
_MULTIPLES = "12 100 1000 1000000"
_MEASURES = " ".join(MEASURES)
_NEEDED = "id name required needs planned per perrun"

MACHINE = JobColumn(
    "machine",
    "machine | press | workcenter | line machine+group workcenter+group | machine+description workcenter+description "
    "| machine+required workcenter+required machine+other+type machine+other+type+required",
    qualifiers="id name eligible run workcenter line planned",
    spellings="machine maschine",
    help="A machine that can run the job, or several if it takes as long on each.",
    example="Mill 1, Mill 2",
)
_IDENTITY = (
    JobColumn("job", "job", qualifiers="id name run order", spellings="jobname"),
    JobColumn("order", "run+order | order work+order job+order | sales+order customer+order", qualifiers="id planned"),
    JobColumn("position", "position order+line order+part line+id", qualifiers="id order sales"),
    JobColumn("batch", "batch", qualifiers="id run"),
    JobColumn("part", "reference | part | pieza pezzo", qualifiers="id name part"),
    JobColumn("material", "material", qualifiers="id name"),
    JobColumn("name", "name task | id", qualifiers="id name"),
    JobColumn("description", "description", qualifiers="part material job order operation", several=True),
)
_OPERATION = JobColumn(
    "operation",
    "operation | sequence | work+order process proceso",
    qualifiers="id name routing work sequence run",
    several=True,
    help="A job's operations follow each other by this number. Rows of one number are alternatives.",
    example="10",
)
RUN_TIMES = (
    JobColumn(
        "total_minutes",
        "total+time order+time",
        qualifiers=f"{_RUN} total per",
        holds=CellType.RUN_TIME,
    ),
    JobColumn(
        "pieces_per_hour",
        "piece+per part+per quantity+per output+per output+run rate+run cadence pack+per 12+per 1000+per "
        + " ".join(f"{measure}+per" for measure in MEASURES),
        qualifiers=f"{_RUN} {_MULTIPLES} {_MEASURES} line press capacity rate output power piece shot quantity time",
        holds=CellType.RATE,
    ),
    JobColumn(
        "minutes_per_piece",
        "each+time piece+time unit+time cycle+time percycle+time",
        qualifiers=f"{_RUN} piece each cycle per",
        holds=CellType.PIECE_TIME,
    ),
    JobColumn(
        "processing_minutes",
        "run+time machine+time operation+time | time processing bearbeitung batch+time runs+time job+time",
        qualifiers=f"{_RUN} per perrun required",
        spellings="processingtime processtime bearbeitungszeit",
        holds=CellType.RUN_TIME,
    ),
)
_DRAWS_AND_SETUP = (
    JobColumn(
        "processing_kw",
        "run+power run+load mean+power mean+load | power load",
        qualifiers=f"{_DRAWN} run machine operation work load",
        spellings="processingpower",
        holds=CellType.KW,
    ),
    JobColumn(
        "rated_kw",
        "rated+power rated+load | max+power",
        qualifiers=f"{_DRAWN} machine load total",
        several=True,
        holds=CellType.KW,
    ),
    JobColumn("load_factor", "load+factor", qualifiers="mean planned", several=True, holds=CellType.SHARE),
    JobColumn(
        "processing_kwh",
        "energy",
        qualifiers=f"{_RUN} {_DRAWN} power total perrun each percycle piece",
        holds=CellType.KWH,
    ),
    JobColumn(
        "setup_minutes",
        "setup+time | setup",
        qualifiers="planned mean machine tool per perrun",
        spellings="setuptime changeovertime rüstzeit",
        holds=CellType.MINUTES,
    ),
    JobColumn(
        "setup_kw",
        "setup+power setup+load",
        qualifiers=_DRAWN,
        spellings="setuppower changeoverpower rüstleistung",
        holds=CellType.KW,
    ),
    JobColumn("setup_kwh", "setup+energy", qualifiers=f"{_DRAWN} power", holds=CellType.KWH),
    JobColumn(
        "efficiency",
        "efficiency time+efficiency | oee",
        qualifiers="factor machine workcenter planned",
        holds=CellType.SHARE,
    ),
)
_PRICES_AND_CREW = (
    # These two have no other name, since a machine's rate often includes its electricity.
    JobColumn("hour_price", "", holds=CellType.HOURLY_PRICE, help="Paid for each hour of processing on this machine."),
    JobColumn("run_price", "", holds=CellType.PRICE, help="Paid for each run on this machine."),
    JobColumn(
        "operators",
        "crew",
        qualifiers=f"{_NEEDED} quantity count size machine run setup eligible",
        several=True,
        holds=CellType.TEXT,
        help="How many operators its processing needs. The sheet Resources says how many there are.",
        example="1   0.5",
    ),
)
_NEEDS = (
    JobColumn(
        "tool",
        "tool form",
        qualifiers=_NEEDED,
        several=True,
        holds=CellType.TEXT,
        help="A mould or die. It is on one machine at a time, and a change of it takes the row's setup.",
        example="M-17",
    ),
    JobColumn(
        "needs",
        "needs crane required+workcenter needs+workcenter further+workcenter",
        qualifiers=f"{_NEEDED} quantity count setup",
        several=True,
        holds=CellType.TEXT,
        help="What else it holds from its setup to its end, or only in the setup or the processing.",
        example="Crane (setup), 2 Fitter",
    ),
    JobColumn(
        "power_profile",
        "profile+power profile+load profile+energy",
        qualifiers="run press",
        holds=CellType.PROFILE,
        help="In place of the time and the power, where the power changes in a run.",
        example="1 h at 200 kW, 3 h at 40 kW",
    ),
)
_QUANTITIES = (
    JobColumn("base_quantity", "base+quantity processqty processquantity", qualifiers=_MULTIPLES, holds=CellType.COUNT),
    JobColumn(
        "pieces_per_cycle",
        "cavities piece+percycle part+percycle piece+perrun part+perrun",
        qualifiers="id",
        holds=CellType.COUNT,
    ),
    JobColumn(
        "quantity",
        "quantity+remaining | quantity | runs count piece id+part 12 1000 | batch+size order+size",
        qualifiers=f"id piece shot order ordered planned run operation total required released job runs part batch "
        f"{_MULTIPLES} {_MEASURES}",
        spellings="quantity",
        holds=CellType.COUNT,
        scope=Scope.JOB,
    ),
    # After the quantity, which a lot size is where the table has no other.
    JobColumn(
        "batch_size",
        "batch+size runs+size batch+quantity quantity+perrun batch+capacity load+size",
        qualifiers=f"piece max planned {_MULTIPLES} {_MEASURES}",
        holds=CellType.COUNT,
    ),
    JobColumn("quantity_unit", "unit", qualifiers="quantity order base id", holds=CellType.TEXT, several=True),
    JobColumn(
        "weight",
        "other+weight | kg",
        qualifiers=f"each piece unit part order total batch planned {_MEASURES}",
        several=True,
        holds=CellType.COUNT,
    ),
    JobColumn("yield", "yield", qualifiers="planned mean rate factor operation", several=True, holds=CellType.SHARE),
    JobColumn("scrap", "scrap", qualifiers="planned mean rate factor operation", several=True, holds=CellType.SHARE),
    JobColumn("fixed_minutes", "fixed+time", qualifiers=_RUN, holds=CellType.RUN_TIME),
    JobColumn("time_is_fixed", "", holds=CellType.FLAG),
)
_DATES = (
    JobColumn(
        "release",
        "release earliest+start | earliest released basic+start base+start",
        qualifiers=f"{_MOMENT} start planned material",
        spellings="releasedate releasetime",
        holds=CellType.BEGINNING,
        scope=Scope.FIRST_OPERATION,
    ),
    JobColumn(
        "deadline",
        "deadline hard+due",
        qualifiers=f"{_MOMENT} hard delivery end",
        spellings="deadline",
        holds=CellType.END,
        scope=Scope.LAST_OPERATION,
        help="Its processing ends no later; with a late_price, it may end later at that price.",
    ),
    JobColumn(
        "due",
        "due latest+end | basic+end base+end required+date required+end | delivery+date latest termin "
        "lieferung livraison entrega consegna levering endtermin fertigstellungstermin solltermin targetdate",
        qualifiers=f"{_MOMENT} end order job operation run planned required confirmed customer delivery latest",
        spellings="duedate",
        holds=CellType.END,
        scope=Scope.LAST_OPERATION,
    ),
    JobColumn(
        "late_price",
        "late+price late+penalty penalty",
        qualifiers="per money price",
        holds=CellType.HOURLY_PRICE,
        scope=Scope.LAST_OPERATION,
        help="Per hour that it ends late.",
        example="20",
    ),
    JobColumn(
        "skip_price",
        "skip+price skip+penalty",
        qualifiers="money price perrun",
        holds=CellType.PRICE,
        scope=Scope.LAST_OPERATION,
    ),
)
_PROGRESS = (
    JobColumn(
        "status",
        "status",
        qualifiers="id system order job operation run routing work",
        several=True,
        holds=CellType.TEXT,
        help="Rows that are done, cancelled or on hold are left out.",
        example="done   cancelled   on hold",
    ),
    JobColumn("done", "done cancelled hold actual+end", qualifiers=f"{_MOMENT} operation", several=True),
    JobColumn(
        "pieces_done",
        "done+quantity done+piece good+quantity good+piece actual+quantity | confirmed+yield",
        qualifiers=f"quantity piece done good operation total {_MULTIPLES} {_MEASURES}",
        several=True,
        holds=CellType.COUNT,
        scope=Scope.JOB,
        help="They are taken off the quantity.",
    ),
    JobColumn(
        "remaining_minutes",
        "remaining+time",
        qualifiers=f"{_RUN} total per",
        holds=CellType.RUN_TIME,
        help="What is left of a job that has begun.",
    ),
    JobColumn(
        "actual_start",
        "actual+start",
        qualifiers=f"{_MOMENT} operation run",
        several=True,
        holds=CellType.BEGINNING,
        help="When it began. It is then running.",
    ),
    JobColumn(
        "fixed_start",
        "fixed+start",
        qualifiers=_MOMENT,
        holds=CellType.BEGINNING,
        help="It starts then, whatever the price.",
    ),
    JobColumn(
        "priority",
        "priority",
        qualifiers="id job order",
        several=True,
        holds=CellType.TEXT,
        help="Where not all can be on time, 1 comes before 2.",
        example="1   A   urgent",
    ),
    JobColumn(
        "remark",
        "other+remark",
        qualifiers="job order operation",
        several=True,
        holds=CellType.TEXT,
        help="It is copied into the plan.",
    ),
)
_ROUTES = (
    JobColumn(
        "after",
        "previous after",
        qualifiers="id job order operation task run previous",
        holds=CellType.TEXT,
        example="Shaft, Housing",
    ),
    JobColumn("before", "next before", qualifiers="id job order operation task run", holds=CellType.TEXT),
    JobColumn(
        "max_wait_minutes",
        "max+wait max+cooling max+queue max+move max+next max+after max+hold max+before",
        qualifiers="time after before previous next to per operation wait",
        holds=CellType.MINUTES,
        help="The longest time from this operation to the next.",
    ),
    JobColumn("wait_before", "wait+before queue+before wait+previous", qualifiers="time per", holds=CellType.MINUTES),
    JobColumn(
        "wait_minutes",
        "wait cooling move queue+after down",
        qualifiers="time after per planned operation wait",
        several=True,
        holds=CellType.MINUTES,
        help="The least time from this operation to the next, as for cooling.",
    ),
)
_IDLE = JobColumn("idle_kw", "idle+power idle+load idle | standby+power", qualifiers=_DRAWN, holds=CellType.KW)
_WARM_UP = (
    JobColumn("up_minutes", "up+time up", qualifiers="planned per", holds=CellType.MINUTES),
    JobColumn("up_kw", "up+power", qualifiers=_DRAWN, holds=CellType.KW),
    JobColumn("up_kwh", "up+energy", qualifiers=_DRAWN, holds=CellType.KWH),
)
_GOING_DOWN = (
    JobColumn(
        "down_minutes", "down+time cooling+time down", qualifiers="planned per down cooling", holds=CellType.MINUTES
    ),
    JobColumn("down_kw", "down+power cooling+power", qualifiers=_DRAWN, holds=CellType.KW),
)

JOB_COLUMNS = (
    *_IDENTITY,
    MACHINE,
    _OPERATION,
    *RUN_TIMES,
    *_DRAWS_AND_SETUP,
    *_PRICES_AND_CREW,
    *_NEEDS,
    *_QUANTITIES,
    *_DATES,
    JobColumn("may_pause", "pause", qualifiers="may eligible", holds=CellType.FLAG, scope=Scope.JOB),
    *_PROGRESS,
    *_ROUTES,
    JobColumn("family", "family setup+group setup+id", qualifiers="id setup", several=True),
    _IDLE,
    *_WARM_UP,
)
"""A header goes to the first of these that can take it."""

OPTION_COLUMNS = (*RUN_TIMES[1:], *_DRAWS_AND_SETUP)
"""What a matrix may hold for each job and machine."""
MACHINE_DEFAULTS = (
    *OPTION_COLUMNS,
    *_PRICES_AND_CREW,
    JobColumn(
        "batch_size", "batch+size runs+size batch+capacity load+size", qualifiers="piece max", holds=CellType.COUNT
    ),
)
"""What a sheet of machines may say of all their jobs."""
TOOL_DEFAULTS = tuple(c for c in JOB_COLUMNS if c.key in ("pieces_per_cycle", "minutes_per_piece", "setup_minutes"))
"""The same for a sheet of moulds."""
MACHINE_COLUMNS = (
    MACHINE,
    JobColumn("name", "name id", qualifiers="id name"),
    *MACHINE_DEFAULTS,
    _IDLE,
    *_WARM_UP,
    *_GOING_DOWN,
    JobColumn("off_kw", "off+power", qualifiers=_DRAWN, holds=CellType.KW),
    JobColumn("starts_in", "start initial+status start+status", qualifiers="status", holds=CellType.TEXT),
    JobColumn("ends_in", "end final+status end+status", qualifiers="status", holds=CellType.TEXT),
    JobColumn(
        "family",
        "family initial+trait initial+tool initial+material initial+setup start+trait start+tool",
        qualifiers="initial start setup id",
        several=True,
    ),
)
STATE_COLUMNS = (
    MACHINE,
    JobColumn("state", "status name mode", qualifiers="name remaining"),
    JobColumn("kw", "power load", qualifiers=_DRAWN, holds=CellType.KW),
    *_GOING_DOWN,
    *_WARM_UP,
)
_OF_A_RUN = f"{_MOMENT} run operation job"
RUN_COLUMNS = (
    *_IDENTITY,
    MACHINE,
    _OPERATION,
    JobColumn("setup_start", "setup+start", qualifiers=f"{_OF_A_RUN} actual planned", holds=CellType.BEGINNING),
    JobColumn("start", "actual+start | start from | planned+start", qualifiers=_OF_A_RUN, holds=CellType.BEGINNING),
    JobColumn("end", "actual+end | end to done | planned+end", qualifiers=_OF_A_RUN, holds=CellType.END),
    *(
        replace(column, qualifiers=f"{column.qualifiers} actual")
        for column in JOB_COLUMNS
        if column.key in ("processing_minutes", "processing_kw", "processing_kwh", "release", "due", "deadline")
    ),
    _PROGRESS[0],
)
"""Of a table with a row for each run: a log, or another system's plan."""
COLUMNS = {column.key: column for column in (*RUN_COLUMNS, *STATE_COLUMNS, *MACHINE_COLUMNS, *JOB_COLUMNS)}
"""By key. Sheets may call a column by different names, but its cells hold the same on each."""

MOMENT_TERMS = {"release", "due", "deadline", "earliest", "latest", "start", "end", "delivery", "required", "released"}
"""A date and a time of day with one of these in common are one moment."""


def keys_with_scope(*scopes: Scope) -> list[str]:
    return [column.key for column in JOB_COLUMNS if column.scope in scopes]
