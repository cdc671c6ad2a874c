"""What programs are written against. A change that breaks a test here breaks them."""

import re
from pathlib import Path

import pytest

import monitor

DOCS = Path(__file__).parents[1] / "docs"


def test_the_public_names():
    assert monitor.__all__ == ["Engine", "InvalidInput", "Policy", "read_event"]
    with pytest.raises(monitor.InvalidInput):
        monitor.read_event({})


def test_the_documented_example(capsys):
    example = re.search(r"```python\n(.*?)```", (DOCS / "architecture.md").read_text(), re.DOTALL)
    exec(example[1], {})
    assert capsys.readouterr().out == "halt level_1 2020-03-09T13:49:00.000000000Z\n"
