"""Direct access to the embedded log of a `Daemon`."""

import json
import sqlite3
from contextlib import closing


def sql(directory, statement, *parameters, prefix="haltmon"):
    with closing(sqlite3.connect(directory / "data" / f"{prefix}.sqlite", timeout=10)) as db, db:
        return db.execute(statement, parameters).fetchall()


def stored(directory, name, prefix="haltmon"):
    query = "SELECT value FROM records WHERE topic = ? ORDER BY offset"
    rows = sql(directory, query, f"{prefix}.{name}", prefix=prefix)
    return [json.loads(value) for (value,) in rows]
