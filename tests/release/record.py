"""Records what the `monitor` beside it offers and stores: `python -m tests.release.record -h`."""

import argparse
import gzip
import json
import shutil
import tempfile
from pathlib import Path

from monitor.web.access.sessions import SESSION, issue
from monitor.web.access.users import Users
from tests.release import interface, kafka_dump, story
from tests.release.deployment import PREFIX, Deployment
from tests.release.receiver import Receiver
from tests.services import Mosquitto

# A real session lasts 90 days at most, and one that had expired would prove nothing.
_A_CENTURY = 100 * 365 * 86_400


def _write(path, value):
    path.write_text(json.dumps(value, indent=1) + "\n")


def _sessions(deployment, data):
    cookies = deployment.sign_in(story.USER, story.PASSWORD).raise_for_status().cookies
    (name,) = (each for each in cookies if SESSION in each)
    users = Users.model_validate_json((data / "users.json").read_text())
    kept, ended = (f"{name}={issue(users, SESSION, story.USER, _A_CENTURY)}" for _ in range(2))
    deployment.request("DELETE", "/api/v1/session", {"Cookie": ended}).raise_for_status()
    return {"signed_in": kept, "signed_out": ended}


def record_data(target, bootstrap=None):
    target.mkdir()
    with tempfile.TemporaryDirectory() as folder, Receiver() as receiver:
        deployment, data = Deployment(Path(folder), receiver, bootstrap), Path(folder, "data")
        story.add_user(deployment)
        with deployment:
            story.play(deployment.ready())
            left = {"token": deployment.token, **_sessions(deployment, data)}
            assert deployment.stop() == 0
        left["delivered"] = {type: receiver.ids(type) for type in ("decision", "alert")}
        _write(target / "left.json", left)
        for name in ("users.json", "signed-out.json"):
            shutil.copyfile(data / name, target / name)
        if bootstrap:
            name, content = "topics.json.gz", json.dumps(kafka_dump.dump(bootstrap)).encode()
        else:
            assert not list(data.glob("*-wal"))
            name, content = "log.sqlite.gz", (data / f"{PREFIX}.sqlite").read_bytes()
        (target / name).write_bytes(gzip.compress(content, mtime=0))


def main():
    parser = argparse.ArgumentParser(description="Record a release, from a checkout of it.")
    parser.add_argument("folder", type=Path, help="where to write")
    parser.add_argument("--kafka", required=True, help="a broker, as from `make brokers`")
    given = parser.parse_args()
    given.folder.mkdir(exist_ok=True)
    record_data(given.folder / "embedded")
    with kafka_dump.empty_prefix(given.kafka):
        record_data(given.folder / "kafka", given.kafka)
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as mqtt:
        _write(given.folder / "interface.json", interface.describe(Path(folder), mqtt.port))


if __name__ == "__main__":
    main()
