"""The margin from a meter file, held against fresh draws of the same noise."""

from datetime import datetime, timedelta

import numpy as np
import pytest

PLAN = {"start": "2026-06-01", "end": "+5d", "estimate": True, "demand_charge": 10}
DAY = np.where((np.arange(96) >= 24) & (np.arange(96) < 88), 150.0, 60.0)


def drifting(rng, shape):
    noise = rng.normal(0, 4, shape)
    for quarter in range(1, 96):
        noise[..., quarter] += 0.9 * noise[..., quarter - 1]
    return noise


NOISES = {
    "normal": lambda rng, shape: rng.normal(0, 10, shape),
    "uniform": lambda rng, shape: rng.uniform(-20, 20, shape),
    "in proportion": lambda rng, shape: DAY * (rng.lognormal(0, 0.15, shape) - 1),
    "heavy tails": lambda rng, shape: 5 * rng.standard_t(5, shape),
    "drifting": drifting,
    "busy days": lambda rng, shape: rng.normal(0, 10, (*shape[:-1], 1)) + rng.normal(0, 3, shape),
    "spikes": lambda rng, shape: rng.normal(0, 3, shape) + 50 * (rng.random(shape) < 0.003),
}


def meter_file(days):
    first = datetime(2026, 6, 1) - timedelta(days=len(days))
    return "time,kW\n" + "\n".join(f"{first + timedelta(minutes=15 * q)},{kw:.1f}" for q, kw in enumerate(days.flat))


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
def test_nine_of_ten_fresh_draws_stay_under_the_planned_peak(read, noise):
    """The machines fill every quarter-hour up to the peak, so that any excess over the margin shows."""
    rng = np.random.default_rng(0)
    site = read(site_load=meter_file(DAY + noise(rng, (21, 96))), **PLAN)
    estimate = np.array(site.minutes("base_kw")[::15]).reshape(5, 96)
    excesses = (DAY + noise(rng, (300, 5, 96)) - estimate).max(axis=(1, 2))
    margin_kw = site.charges[0].margin_kw
    assert np.quantile(excesses, 0.9) <= margin_kw <= 2.5 * np.quantile(excesses, 0.9)
    assert f"margin of {margin_kw:g} kW" in site.said


def test_only_an_estimate_from_several_days_has_a_margin_of_its_own(read):
    days = meter_file(DAY + np.random.default_rng(0).normal(0, 10, (4, 96)))
    assert (
        read(site_load=days, **PLAN | {"start": "2026-05-29", "end": "+2d", "peak_so_far": 0}).charges[0].margin_kw == 0
    )
    assert read(site_load=days, peak_margin=0, **PLAN).charges[0].margin_kw == 0
    assert read(site_load=80, peak_margin="12 kW", demand_charge=10).charges[0].margin_kw == 12
    assert "give a margin with --peak-margin" in read(site_load=meter_file(DAY[None]), **PLAN).said
