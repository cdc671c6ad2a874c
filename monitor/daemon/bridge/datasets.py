"""What the bridge asks Databento for."""

from typing import NamedTuple

import databento_dbn as dbn

QUOTES = "mbp-1"
SCHEMA_OF = {
    dbn.InstrumentDefMsg: "definition",
    dbn.StatMsg: "statistics",
    dbn.StatusMsg: "status",
    dbn.MBP1Msg: QUOTES,
}


class Dataset(NamedTuple):
    """`parent` stands for all of a product's futures, so a roll needs no new subscription."""

    name: str
    feed: str
    parent: str
    schemas: tuple[str, ...]


CFE = Dataset("XCBF.PITCH", "vx", "VX.FUT", ("statistics", "status", QUOTES))
CME = Dataset("GLBX.MDP3", "emini", "ES.FUT", ("definition", "statistics", "status", QUOTES))
DATASETS = {dataset.name: dataset for dataset in (CFE, CME)}
