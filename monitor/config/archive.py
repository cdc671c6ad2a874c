"""Where each Business Day is archived, and for how long the embedded log keeps market data."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from monitor.config.common import Table


class ArchiveSettings(Table):
    folder: Path | None = None
    # Read when it is needed, so that a missing key never keeps the daemon from deciding.
    key_file: Path | None = None
    keep_market_data_days: int | None = Field(None, ge=0, le=36_500)

    @model_validator(mode="after")
    def _removal_needs_archives(self) -> Self:
        if self.keep_market_data_days is not None and self.folder is None:
            raise ValueError("keep_market_data_days needs a folder: only archived days are removed")
        return self
