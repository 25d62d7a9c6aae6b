import pytest


@pytest.mark.parametrize("price", [0.08, "0,08", "8 ct/kWh", "80 USD/MWh"])
def test_a_fixed_price(read, price):
    assert set(read(solar=50, export_price=price).minutes("export_price")) == {0.08}


def test_a_file_gets_no_surcharge(read):
    site = read(solar=50, surcharge=0.5, export_price="hours,USD/MWh\n10:00-11:00,-5\nother,40")
    assert site.minutes("export_price") == ([0.04] * 600 + [-0.005] * 60 + [0.04] * 780) * 2


def test_cents_without_their_unit_are_asked_about(refusal):
    assert '--export-price "8 ct/kWh"' in refusal(solar=50, export_price=8)


@pytest.mark.parametrize(
    ("price", "words"), [("cheap", "no price and no file"), ("0.08 EUR/kWh", "EUR"), (1e12, "over the limit")]
)
def test_refusals(refusal, price, words):
    assert words in refusal(export_price=price)
