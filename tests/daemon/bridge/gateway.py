"""A stand-in for Databento's live gateway on loopback, written from the Raw API's manual."""

import hashlib
import socket
import threading
import uuid
from collections import defaultdict
from contextlib import suppress

import databento_dbn as dbn

from monitor.daemon.bridge.datasets import SCHEMA_OF
from tests.daemon_process import Daemon
from tests.services import wait_for

KEY = "db-" + "only4tests" * 2 + "0000QzWxJ"


def mapping(number, symbol, parent="ES.FUT"):
    ever, types = dbn.UNDEF_TIMESTAMP, dbn.SType
    return dbn.SymbolMappingMsg(
        1, number, ever, types.PARENT, parent, types.RAW_SYMBOL, symbol, ever, ever
    )


def replay_completed(schema):
    return dbn.SystemMsg(0, f"Finished {schema} replay", dbn.SystemCode.REPLAY_COMPLETED)


def heartbeat(ts):
    return dbn.SystemMsg(ts, "Heartbeat", dbn.SystemCode.HEARTBEAT)


def _fields(line):
    return dict(token.split("=", 1) for token in line.decode().strip().split("|"))


class Gateway:
    """`names` has each dataset's instrument numbers by symbol.

    A replay gives one schema after another, quotes first, which is the hardest order to read.
    """

    def __init__(self, names):
        self.names, self.key = names, KEY
        # Quotes from before this are gone, and a replay that asks for them is refused.
        self.earliest = 0
        self.sign_ins, self.subscriptions = [], []
        self._tapes, self._sessions = defaultdict(list), defaultdict(list)
        self._lock = threading.Lock()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = self._listener.getsockname()
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def bridge(self, directory, *arguments, **settings):
        """`haltmon bridge`, pointed at this gateway."""
        flag = "--gateway", "{}:{}".format(*self.address)
        process = Daemon(directory, *flag, *arguments, command="bridge", **settings)
        process.env["DATABENTO_API_KEY"] = KEY
        return process

    def play(self, dataset, records, *, cut_after=None):
        """The market moves, whoever listens. `cut_after` bytes, the connection is lost."""
        with self._lock:
            self._tapes[dataset] += [record for record in records if type(record) in SCHEMA_OF]
            for session in self._sessions[dataset]:
                with suppress(OSError):
                    session.sendall(b"".join(map(bytes, records))[:cut_after])
            if cut_after is not None:
                self._drop(dataset)

    def cut(self):
        with self._lock:
            for dataset in list(self._sessions):
                self._drop(dataset)

    def wait_for_session(self, dataset):
        wait_for(lambda: self._sessions[dataset], 60, f"a session for {dataset}")

    def _drop(self, dataset):
        for session in self._sessions.pop(dataset, ()):
            session.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                session, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[session], daemon=True).start()

    def _serve(self, session):
        with suppress(OSError, ValueError):
            with session.makefile("rb") as lines:
                dataset = self._sign_in(session, lines)
                asked = []
                while dataset and "start_session" not in (request := _fields(lines.readline())):
                    asked.append(request)
            self.subscriptions += asked
            if dataset and self._start(session, dataset, asked):
                return
        session.close()

    def _sign_in(self, session, lines):
        challenge = uuid.uuid4().hex
        session.sendall(f"lsg_version=0.0.0\ncram={challenge}\n".encode())
        self.sign_ins.append(request := _fields(lines.readline()))
        digest = hashlib.sha256(f"{challenge}|{self.key}".encode()).hexdigest()
        if request["auth"] != f"{digest}-{self.key[-5:]}":
            session.sendall(f"success=0|error=Authentication failed: {request['auth']}\n".encode())
            return None
        session.sendall(b"success=1|session_id=1\n")
        return request["dataset"]

    def _start(self, session, dataset, asked):
        metadata = dbn.Metadata(dataset, 0, None, dbn.SType.INSTRUMENT_ID, None)
        session.sendall(bytes(metadata))
        if any(0 < int(request["start"]) < self.earliest for request in asked):
            why = "Invalid start time. Must be later, or 0"
            session.sendall(bytes(dbn.ErrorMsg(0, why, True, dbn.ErrorCode.INVALID_SUBSCRIPTION)))
            return False
        parent = asked[0]["symbols"]
        names = self.names[dataset]
        names = {name: names[name] for name in names if name.startswith(parent[:-4])}
        with self._lock:
            records = [mapping(number, name, parent) for name, number in names.items()]
            for request in reversed(asked):
                schema = request["schema"]
                start = max(int(request["start"]), self.earliest if schema == "mbp-1" else 0)
                records += [
                    record
                    for record in self._tapes[dataset]
                    if SCHEMA_OF[type(record)] == schema
                    and record.instrument_id in names.values()
                    and record.ts_event >= start
                ]
                records.append(replay_completed(schema))
            session.sendall(b"".join(map(bytes, records)))
            self._sessions[dataset].append(session)
        return True
