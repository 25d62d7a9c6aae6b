from pathlib import Path

import pytest

from tests.commands.conftest import ROOT


def test_the_default_is_model_1_as_mps_named_after_the_file(cli, shop):
    outcome = cli("export", shop())
    assert (outcome.code, outcome.words) == (0, "Wrote shop.milp1.mps")
    text = Path("shop.milp1.mps").read_text()
    assert text.startswith("* PJSM_1") and text.endswith("ENDATA\n")
    assert '* job 2 "Gear"' in text and '* currency "EUR"' in text


def test_it_takes_a_job_table_and_the_flags_of_solve(cli):
    table, prices = ROOT / "instances/shop-jobs.csv", ROOT / "instances/shop-prices.csv"
    flags = ["--prices", prices, "--area", "DE", "--setup-mode", "disjointed", "--finish-by", "2 h"]
    assert cli("export", table, *flags, "--method", "milp2", "-o", "model.LP").code == 0
    lines = Path("model.LP").read_text().splitlines()
    assert lines[0].startswith("\\ PDSM_2")
    assert [line for line in lines if line.startswith("\\ period")][-1].endswith(" to 120")


@pytest.mark.parametrize(
    ("flags", "changes", "words"),
    [
        (["--method", "auto"], {}, "choose one of milp1, milp2, cp"),
        (["-o", "old.txt"], {}, "use .mps, .lp"),
        (["-o", "nowhere/old.mps"], {}, "its folder does not exist"),
        (["--method", "cp", "-o", "old.mps"], {}, "use .pb, .pbtxt"),
        (["--method", "cp", "--as-printed"], {}, "--as-printed does not apply to cp"),
        (["-o", "old.mps"], {"power_cap_kw": 60}, "cannot honour power_cap_kw; export it with --method cp"),
        (["-o", "old.mps"], {"periods": [{"minutes": 1, "price": k % 7} for k in range(3000)]}, "limit is 10 million"),
    ],
)
def test_a_refusal_names_the_remedy_and_writes_nothing(cli, shop, tmp_path, flags, changes, words):
    Path("old.mps").write_text("kept")
    outcome = cli("export", shop(**changes), "--overwrite", *flags)
    assert outcome.code == 2 and words in " ".join(outcome.err.split())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["old.mps", "shop.json"]
    assert Path("old.mps").read_text() == "kept"
