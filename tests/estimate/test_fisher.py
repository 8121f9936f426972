import itertools
from fractions import Fraction
from math import comb

import pytest

from holter.estimate.fisher import fisher_p_value


def by_whole_numbers(failed_in_group, group, failed, total):
    counts = range(failed_in_group, failed + 1)
    ways = sum(comb(group, k) * comb(total - group, failed - k) for k in counts)
    return float(Fraction(ways, comb(total, failed)))


def test_the_lady_tasting_tea():
    assert fisher_p_value(4, 4, 4, 8) == pytest.approx(1 / 70, rel=1e-14)


def test_every_table_of_nine():
    for group, failed in itertools.product(range(10), repeat=2):
        for failed_in_group in range(min(group, failed) + 1):
            table = (failed_in_group, group, failed, 9)
            assert fisher_p_value(*table) == pytest.approx(by_whole_numbers(*table), rel=1e-13)


@pytest.mark.parametrize(
    "table",
    [
        (3, 10**6, 5, 10**10),
        (160, 5 * 10**9, 300, 10**10),
        (100, 10**5, 200, 10**7),
        (290, 500, 500, 1000),
        (300, 300, 300, 10**6),
    ],
)
def test_large_totals_and_tiny_chances_keep_their_digits(table):
    assert fisher_p_value(*table) == pytest.approx(by_whole_numbers(*table), rel=1e-11, abs=0)
