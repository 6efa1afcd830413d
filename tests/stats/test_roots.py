"""Our search for a root agrees with SciPy's, which gave the results of earlier releases."""

import math
import random
from functools import partial

import pytest
from scipy.optimize import brentq
from scipy.special import gammainc

from pipeline.stats.roots import find_root

# Each rises with x, and crosses zero at or near `root`.
SHAPES = {
    "line": lambda root, scale, x: scale * (x - root),
    "cube": lambda root, scale, x: scale * (x - root) ** 3,
    "logarithm": lambda root, scale, x: scale * math.log(x / root),
    "saturating": lambda root, scale, x: math.tanh(scale * (x - root)),
    "step": lambda root, scale, x: scale if x > root else -scale,
    "infinite": lambda root, scale, x: math.inf if x > 2 * root else x * x - root * root,
    "tiny": lambda root, scale, x: 1e-200 * (math.sqrt(x) - math.sqrt(root)),
    "gamma": lambda root, scale, x: gammainc(root + 1, x) - gammainc(root + 1, root),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_root_agrees_with_brentq(shape):
    draw = random.Random(1).uniform
    for _ in range(200):
        root, scale = 10 ** draw(-3, 3), 10 ** draw(-6, 6)
        function = partial(SHAPES[shape], root, scale)
        ends = [root * 10 ** draw(-4, -0.01), root * 10 ** draw(0.01, 4)]
        for one_end, other_end in (ends, ends[::-1]):
            expected = brentq(function, one_end, other_end, xtol=1e-17, maxiter=500)
            assert find_root(function, one_end, other_end) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_smooth_function_takes_few_evaluations():
    asked = []
    root = find_root(lambda x: asked.append(x) or x * x - 2, 0, 100)
    assert root == pytest.approx(math.sqrt(2), rel=1e-15)
    assert len(asked) < 30  # Halving alone would take 56.


def test_an_end_may_be_the_root():
    assert find_root(math.sin, 0, 1) == find_root(math.sin, 1, 0) == 0


@pytest.mark.parametrize("function", [math.exp, lambda x: math.nan])
def test_a_function_that_does_not_cross_zero_is_an_error(function):
    with pytest.raises(ValueError, match="The function has"):
        find_root(function, 0, 1)
