"""An instance's rules, compiled once into the few general forms that solvers know. No solver reads a rule elsewhere."""

from cpsched.solvers.forms.activities import Activity, Lag, Mode
from cpsched.solvers.forms.billing import Billing, PeakCharge, PricePeriod
from cpsched.solvers.forms.compiled import Forms, compile_forms
from cpsched.solvers.forms.derived import Features, features_named
from cpsched.solvers.forms.machines import Family, InitialState, MachineForm, RestMode
from cpsched.solvers.forms.resources import NO_DEMANDS, Demands, Draw, RenewableResource, Segment

__all__ = [
    "NO_DEMANDS",
    "Activity",
    "Billing",
    "Demands",
    "Draw",
    "Family",
    "Features",
    "Forms",
    "InitialState",
    "Lag",
    "MachineForm",
    "Mode",
    "PeakCharge",
    "PricePeriod",
    "RenewableResource",
    "RestMode",
    "Segment",
    "compile_forms",
    "features_named",
]
