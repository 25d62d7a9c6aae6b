"""`cpsched.read`."""

import warnings
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from cpsched.formats.files import FilePath
from cpsched.model import Instance, SetupMode


def read(
    path: FilePath,
    prices: FilePath | None = None,
    *,
    setup_mode: SetupMode | None = None,
    downtime: str | Sequence[str] = (),
    staffed: str | Sequence[str] = (),
    power_cap: float | str | None = None,
    **price_flags: Any,
) -> Instance:
    """Read an instance file, or a job table with its `prices`, as `cpsched solve` does.

    Each keyword is the flag of that name: the rules above, and `area`, `column`, `unit`, `timezone`, `start`, `end`,
    `surcharge`, `date_order` and `sequence`. Bad input raises `InputError`; what was assumed is a `UserWarning`.
    """
    # Imported here, so that `import cpsched` stays quick.
    from cpsched.formats.prices import PriceQuery
    from cpsched.formats.problem import Sources, read_problem
    from cpsched.formats.rules import RuleQuery

    if unknown := price_flags.keys() - {field.name for field in fields(PriceQuery)}:
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    typed: dict[str, Any] = {
        name: float(value) if name == "surcharge" else str(value)
        for name, value in price_flags.items()
        if value is not None
    }
    # With an exponent, 1.234 cannot be taken for a thousand and more.
    cap = power_cap if power_cap is None or isinstance(power_cap, str) else f"{power_cap:.14e}"
    rules = RuleQuery(_texts(downtime), _texts(staffed), cap)
    problem = read_problem(Sources(path, prices, setup_mode, PriceQuery(**typed), rules))
    for warning in problem.warnings:
        warnings.warn(warning, stacklevel=2)
    return problem.instance


def _texts(texts: str | Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts
