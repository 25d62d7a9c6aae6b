import os

from tests.formats.fuzzing import fuzz


def test_a_damaged_file_gives_a_result_or_a_clean_refusal(tmp_path):
    outcomes = fuzz(tmp_path, rounds=max(250, int(os.environ.get("CPSCHED_PROPERTY_CASES", "0"))))
    assert outcomes["read"] > 20 and outcomes["refused"] > 20
