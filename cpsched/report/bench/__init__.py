"""A benchmark's report."""

from cpsched.report.bench.documents import print_run, print_study, study_csv, study_page, study_tables, study_to_json

__all__ = ["print_run", "print_study", "study_csv", "study_page", "study_tables", "study_to_json"]
