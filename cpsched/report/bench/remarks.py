"""What a reader must know beside a benchmark's tables: under which conditions it ran, and what went wrong."""

from collections.abc import Iterable

from cpsched.model.grouping import grouped
from cpsched.report.wording import count
from cpsched.solvers.run import SolveParams
from cpsched.study.bench import (
    Study,
)


def headline_of(study: Study) -> str:
    runs = f"{count(len(study.records), 'run')} on {count(len(study.comparisons), 'instance')}"
    if faults := study.disagreements():
        return f"{runs}: {count(len(faults), 'disagreement')}."
    if failed := sum(record.outcome.failed for record in study.records):
        runs += f" ({failed:,} refused, crashed or hung)"
    return f"{runs}: every plan passed the checker, and no two methods disagree."


def warnings_of(study: Study) -> list[str]:
    warnings = []
    if trivial := study.one_price_instances():
        warnings.append(
            f"One price: timing does not matter on {len(trivial):,} of {count(len(study.comparisons), 'instance')}, "
            f"such as {trivial[0]}. Their figures say nothing about planning under a tariff."
        )
    if study.missing:
        made = f"{len(study.records):,} of {count(len(study.records) + study.missing, 'run')}"
        warnings.append(
            f"Unfinished: the figures and findings rest on {made}. The command that began the benchmark resumes it."
        )
    return warnings


def failures_of(study: Study) -> list[str]:
    """A line for each reason that a method gave no answer. Rejections are among the disagreements."""
    failed = (record for record in study.records if record.outcome.failed and record.outcome.status != "rejected")
    instances = grouped(((r.outcome.method, r.outcome.status, r.outcome.reason), r.subject.name) for r in failed)
    lines = []
    for (method, status, reason), (first, *others) in instances.items():
        more = f" and {len(others)} more" if others else ""
        lines.append(f"{method} {status} on {first}{more}: {reason}")
    return lines


def conditions_of(study: Study) -> dict[str, list[str]]:
    """The distinct settings, versions and hardware. More than one of a kind means that timings may not compare."""
    environments = [record.outcome.environment for record in study.records]
    return {
        "Settings": _settings(study),
        "Versions": _distinct(_versions(environment.get("versions", {})) for environment in environments),
        "Hardware": _distinct(_hardware(environment.get("hardware") or {}) for environment in environments),
    }


def _settings(study: Study) -> list[str]:
    """Where they differ by method alone, as in some presets, each names its methods."""
    methods = grouped(dict.fromkeys((_describe(record.params), record.outcome.method) for record in study.records))
    each_method_has_one = sum(map(len, methods.values())) == len(study.methods)
    if len(methods) > 1 and each_method_has_one:
        return [f"{text} for {', '.join(names)}" for text, names in methods.items()]
    return list(methods)


def _describe(settings: SolveParams) -> str:
    text = f"{settings.time_limit:g} s, {count(settings.workers or 1, 'worker')}, seed {settings.seed}"
    extras = {"gap": settings.gap, "window": settings.window, "step": settings.step}
    text += "".join(f", {name} {value:g}" for name, value in extras.items() if value)
    if settings.backend != SolveParams.backend:
        text += f", on {settings.backend}"
    return text + (", as printed" if settings.as_printed else "")


def _versions(versions: dict[str, str]) -> str:
    return ", ".join(f"{package} {version}" for package, version in versions.items())


def _hardware(hardware: dict[str, object]) -> str:
    parts = {"cpu": "{}", "cores": "cores: {}", "memory_gib": "{} GiB", "system": "{}"}
    return ", ".join(form.format(hardware[key]) for key, form in parts.items() if hardware.get(key))


def _distinct(texts: Iterable[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]
