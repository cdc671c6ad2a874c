"""A short, seeded run of the fuzz targets."""

from random import Random

import pytest

from tests.fuzz.targets import TARGETS, example, mutated


@pytest.mark.parametrize(
    ("name", "runs"), [("decoder", 300), ("symbols", 2000), ("engine", 100), ("activity", 100)]
)
def test_no_input_breaks_it(name, runs):
    random = Random(1)
    for _ in range(runs):
        TARGETS[name](mutated(example(name, random), random))
