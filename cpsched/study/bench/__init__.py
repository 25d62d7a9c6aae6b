"""Many instances × many methods: the runs, their file and their findings."""

from cpsched.study.bench.benchmark import Benchmark, latest, missing_runs
from cpsched.study.bench.cases import (
    BEST_KNOWN_FILE,
    Case,
    case_from_recipe,
    cases_from_paths,
    read_best_known,
    write_best_known,
)
from cpsched.study.bench.findings import SIGNIFICANCE, Finding, judge_claims, setup_savings
from cpsched.study.bench.presets import PRESETS, Preset, preset_named, table_preset
from cpsched.study.bench.published import CELL_FACTORS, INSTANCES_PER_CELL, Published, published
from cpsched.study.bench.results import RESULTS, Record, Subject
from cpsched.study.bench.scores import CellScores, Score, Study

__all__ = [
    "BEST_KNOWN_FILE",
    "CELL_FACTORS",
    "INSTANCES_PER_CELL",
    "PRESETS",
    "RESULTS",
    "SIGNIFICANCE",
    "Benchmark",
    "Case",
    "CellScores",
    "Finding",
    "Preset",
    "Published",
    "Record",
    "Score",
    "Study",
    "Subject",
    "case_from_recipe",
    "cases_from_paths",
    "judge_claims",
    "latest",
    "missing_runs",
    "preset_named",
    "published",
    "read_best_known",
    "setup_savings",
    "table_preset",
    "write_best_known",
]
