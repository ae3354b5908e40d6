"""The values that people pass to the functions."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import tuner


@pytest.mark.parametrize("kappa", [np.array(4.0), np.int64(4), np.float32(4), Decimal(4), Fraction(4), "4e0"], ids=repr)
def test_any_kind_of_number(kappa):
    assert tuner.rate("gradient", kappa=kappa) == tuner.rate("gradient", kappa=4)


def test_other_spellings():
    result = tuner.tune("Gradient", kappa=4, function_class="Strongly_Convex", textbook_starts=np.False_)
    assert result.function_class == "convex"
    assert tuner.verify(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slack_form": np.eye(3)}, "tuner.SlackMatrix"),
        ({"function_class": np.eye(2)}, "tuner.Bounds"),
        ({"kapa": 3}, "did you mean 'kappa'"),
        ({"slack": True}, "finite number"),
        ({"step": [1, 2]}, "one number"),
    ],
)
def test_a_value_of_the_wrong_kind_is_named(options, message):
    with pytest.raises(tuner.InputError, match=message):
        tuner.rate("nesterov", kappa=4, **options)
