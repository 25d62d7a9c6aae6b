import re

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


def test_a_doubtful_sign_is_asked_about_and_both_remedies_work(read, refusal):
    feed_in = "hours,price (ct/kWh)\n00:00-24:00,-8"
    paid, pays = re.findall(r'--export-unit "(.*?)"', refusal(export_price=feed_in))
    assert set(read(export_price=feed_in, export_unit=paid).minutes("export_price")) == {0.08}
    assert set(read(export_price=feed_in, export_unit=pays).minutes("export_price")) == {-0.08}
    (confirmed,) = re.findall(r'--export-price "(.*?)"', refusal(export_price="-0.02"))
    assert set(read(export_price=confirmed).minutes("export_price")) == {-0.02}


def test_a_doubtful_unit_is_asked_about_and_the_remedy_works(read, refusal):
    feed_in = "hours,price\n00:00-24:00,8"
    assert "--export-unit ct/kWh" in refusal(export_price=feed_in)
    assert set(read(export_price=feed_in, export_unit="ct/kWh").minutes("export_price")) == {0.08}
