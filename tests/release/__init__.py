"""What a release offered and stored. docs/development.md says how it is recorded."""

from pathlib import Path

# Never record this folder again: it stands for what users already have.
RECORDED = Path(__file__).with_name("0.1.0")
