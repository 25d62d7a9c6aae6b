from itertools import product

import pytest

from cpsched.solvers.run import SolveParams
from cpsched.study.bench import PRESETS, Record, Score, Study, Subject, judge_claims, setup_savings
from cpsched.study.bench.findings import sign_test
from cpsched.study.generator import Recipe
from cpsched.study.trial import Outcome


def study_of(runs):
    records = [
        Record(Subject(r.name, "", r.machines, r.jobs, r.setup_mode, r), SolveParams(), outcome, "")
        for r, outcome in runs
    ]
    return Study(records, ["milp1", "milp2"])


def test_the_quick_preset_has_pairs_for_every_finding():
    def outcome(recipe, method):
        seconds = {"milp1": 1, "milp2": 2}[method] * {"tou1": 3, "tou2": 1}[recipe.tariff]
        cost = {"jointed": 200, "disjointed": 199}[recipe.setup_mode]
        return Outcome(method, "optimal", cost, cost, seconds)

    study = study_of((r, outcome(r, method)) for r, method in product(PRESETS["quick"].cells, ["milp1", "milp2"]))
    assert {(finding.claim, finding.verdict) for finding in judge_claims(study)} == {
        ("Model 1 is faster than model 2", "holds"),
        ("TOU2 is harder than TOU1", "reversed"),
        ("Long setups are harder", "undecided"),
    }
    assert [(s.tariff, s.proved, s.mean_percent) for s in setup_savings(study)] == [
        ("tou1", True, 0.5),
        ("tou2", True, 0.5),
    ]


@pytest.fixture
def mixed():
    return study_of(
        [
            (Recipe(seed=0), Outcome("milp1", "optimal", 100, 100, 2)),
            (Recipe(seed=0), Outcome("milp2", "optimal", 100, 100, 8)),
            (Recipe(seed=1), Outcome("milp1", "feasible", 110, 100, 10)),
            (Recipe(seed=1), Outcome("milp2", "feasible", 121, 50, 10)),
            (Recipe(seed=2), Outcome("milp1", "unknown", seconds=12)),
            (Recipe(seed=2), Outcome("milp2", "crashed", seconds=1)),
        ]
    )


def test_a_cell_counts_proofs_and_averages_what_exists(mixed):
    [cell] = mixed.cells()
    assert not cell.all_optima_known
    assert cell.scores == {
        "milp1": Score(3, 1, 2, 0, 8, 2, 5, 2, pytest.approx(500 / 110), pytest.approx(1000 / 110), 0, 0),
        "milp2": Score(3, 1, 2, 1, 9, 8, 10.5, 2, pytest.approx(3550 / 121), pytest.approx(7100 / 121), 5, 10),
    }


def test_profiles_are_relative_to_the_best_method(mixed):
    assert mixed.proof_profile() == {"milp1": [1], "milp2": [4]}
    assert mixed.cost_profile() == {"milp1": [0, 0], "milp2": [0, 10]}


def test_a_narrower_gap_wins_a_pair_and_a_crash_forms_none(mixed):
    [finding] = judge_claims(mixed)
    assert (finding.pairs, finding.easier.wins, finding.harder.wins, finding.verdict) == (2, 2, 0, "undecided")


def test_sign_test_matches_the_binomial_table():
    assert sign_test(9, 1) == sign_test(1, 9) == 22 / 1024
    assert sign_test(0, 0) == sign_test(5, 5) == 1


def test_a_draw_inside_one_price_is_no_evidence_about_tariffs():
    runs = [(Recipe(tariff=tariff), Outcome("milp1", "optimal", 1, 1, 1)) for tariff in ("tou1", "tou2")]
    assert judge_claims(study_of(runs)) == []
