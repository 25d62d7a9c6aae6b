"""`cpsched bench`."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.executors import choose_executor
from cpsched.commands.outputs import Outputs
from cpsched.commands.process import Exit, stop_on_signal
from cpsched.commands.study_options import GridFlags, Methods, chosen_methods, own_results, warn_of_one_price
from cpsched.model import InputError
from cpsched.processes import available_cores
from cpsched.report import console
from cpsched.report.bench import print_run, print_study, study_csv, study_page, study_tables, study_to_json
from cpsched.report.markup import MARKUPS
from cpsched.report.wording import count
from cpsched.solvers.registry import METHODS
from cpsched.solvers.run import DEFAULT_TIME_LIMIT, SolveParams
from cpsched.study.bench import (
    RESULTS,
    Benchmark,
    Case,
    Preset,
    Study,
    case_from_recipe,
    cases_from_paths,
    latest,
    missing_runs,
)
from cpsched.study.tasks import Executor

WRITERS = {".csv": study_csv, ".html": study_page}
DEFAULTS = Preset((), DEFAULT_TIME_LIMIT, workers=1, methods=None)


_cores = options.panel("Cores")
_solver = options.panel("Solver")


@dataclass(frozen=True)
class Selection:
    """Which instances."""

    grid: GridFlags
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Instance files, or folders of them.")
    ] = None


@dataclass(frozen=True)
class Placement:
    """Where the runs go."""

    workers: Annotated[int | None, _cores(metavar="N", help="Threads for each run; by default 1, or the preset's.")] = (
        None
    )
    parallel: Annotated[int | None, _cores(metavar="N", help="Local runs at once; by default as many as fit.")] = None
    scheduler: Annotated[str | None, _cores(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")] = None


def command(
    selection: Selection,
    placement: Placement,
    results: Annotated[
        Path, typer.Option(metavar="FILE", help="Each finished run is added here. Those it holds are not repeated.")
    ] = Path("bench.jsonl"),
    output: Annotated[list[Path] | None, options.output_option("A .csv, .html, .tex or .md.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    report_only: Annotated[bool, typer.Option("--report-only", help="Run nothing; report the results file.")] = False,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Repeat runs that crashed or hung.")] = False,
    methods: Methods = None,
    time_limit: Annotated[
        float | None,
        _solver(metavar="SECONDS", help=f"For each run; by default {DEFAULT_TIME_LIMIT:g}, or the preset's."),
    ] = None,
    gap: options.Gap = 0.0,
    seed: Annotated[int, _solver(metavar="N", help="Seed of the methods, and of a grid's first instances.")] = 0,
    as_printed: options.AsPrinted = False,
    window: options.Window = None,
    step: options.Step = None,
    backend: options.Backend = SolveParams.backend,
) -> None:
    """Run many instances with many methods, by default all six or the preset's. The same command resumes."""
    is_own = own_results(csv_columns=("instance", "method", "rpd"))
    inputs = [results, *(selection.paths or ())]
    outputs = Outputs(output, [*WRITERS, *MARKUPS], inputs=inputs, is_own=is_own, overwrite=overwrite, as_json=as_json)
    preset = selection.grid.chosen_preset() or DEFAULTS
    limit = preset.time_limit if time_limit is None else time_limit
    params = SolveParams(limit, gap, seed, _workers(placement, preset), as_printed, window, step, backend)
    names = chosen_methods(methods, preset.methods or tuple(METHODS), params)
    if report_only:
        study = _saved_study(results, selection, names if methods else None)
    else:
        executor = choose_executor(placement.parallel, placement.scheduler, params.workers or 1)
        own_limits = preset.own_limits if time_limit is None else {}
        each = {name: replace(params, time_limit=own_limits.get(name, limit)) for name in names}
        study = _run(_cases(selection, seed), each, executor, results, retry_failed, selection.grid.table)
    renderers = {suffix: partial(writer, study) for suffix, writer in WRITERS.items()}
    renderers |= {suffix: partial(write, *study_tables(study)) for suffix, write in MARKUPS.items()}
    outputs.deliver(study_to_json(study), renderers, lambda written: print_study(study))
    if study.disagreements():
        raise typer.Exit(Exit.CHECK_FAILED)
    if study.missing and not report_only:
        raise typer.Exit(Exit.INTERRUPTED)


def _run(
    cases: Sequence[Case],
    methods: Mapping[str, SolveParams],
    executor: Executor,
    path: Path,
    retry_failed: bool,
    table: int | None,
) -> Study:
    with RESULTS.open(path) as results, stop_on_signal() as stop:
        benchmark = Benchmark(cases, methods, results)
        tasks = benchmark.remaining(retry_failed)
        total = len(benchmark.tasks)
        done = total - len(tasks)
        longest = max(params.time_limit for params in methods.values())
        console.note(f"{count(total, 'run')} of up to {longest:g} s, of which {path} holds {done:,}")
        if tasks:
            with closing(executor(tasks, stop.is_set, console.note)) as outcomes:
                for task, outcome in outcomes:
                    if not outcome.interrupted:
                        done += 1
                        print_run(benchmark.record(task, outcome), done, total)
    if done < total:
        console.warn(f"stopped after {done:,} of {count(total, 'run')}; the same command resumes")
    return Study(benchmark.records(), list(methods), total - done, table)


def _saved_study(path: Path, selection: Selection, methods: list[str] | None) -> Study:
    grid = selection.grid
    if selection.paths or (grid.given and grid.table is None):
        raise InputError("--report-only reports the whole results file; name that with --results, and no instances")
    saved = RESULTS.read(path)
    records = [record for record in latest(saved) if not methods or record.outcome.method in methods]
    if grid.table is not None:
        cells = set(replace(grid, count=1).recipes(first_seed=0))
        records = [r for r in records if r.subject.recipe and replace(r.subject.recipe, seed=0) in cells]
    if not records:
        raise InputError(f"{path} holds no such runs; drop --report-only to make them")
    shown = methods or list(dict.fromkeys([*METHODS, *(record.outcome.method for record in records)]))
    return Study(records, shown, missing_runs(saved, methods), grid.table)


def _cases(selection: Selection, seed: int) -> list[Case]:
    given = selection.grid.given
    if selection.paths and given:
        raise InputError(f"{given[0]} is for generated instances; drop it, or drop {selection.paths[0]}")
    if selection.paths:
        return cases_from_paths(selection.paths)
    if not given:
        raise InputError("name the instances: a folder, factors such as --machines 5 --jobs 10,20, or --preset quick")
    recipes = selection.grid.recipes(seed)
    warn_of_one_price(recipes)
    return [case_from_recipe(recipe) for recipe in recipes]


def _workers(placement: Placement, preset: Preset) -> int:
    if placement.workers is not None:
        return placement.workers
    if preset.workers is None:
        if placement.scheduler:
            raise InputError("this preset gives each run a whole machine; say with --workers how many cores that is")
        return max(available_cores() // max(placement.parallel or 1, 1), 1)
    if placement.scheduler or preset.workers <= available_cores():
        return preset.workers
    console.warn(f"the preset gives each run {preset.workers} cores; here it gets the {available_cores()} there are")
    return available_cores()
