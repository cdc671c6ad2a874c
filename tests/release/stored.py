"""Puts back what the release had stored when it was stopped during the story's last halt."""

import gzip
import json
from contextlib import ExitStack, contextmanager

from tests.release import RECORDED, kafka_dump
from tests.release.deployment import PREFIX, Deployment
from tests.release.receiver import Receiver


def unpacked(path):
    return gzip.decompress(path.read_bytes())


@contextmanager
def restored(directory, bootstrap=None, **settings):
    """A `Deployment`, not yet started, on the embedded log's data or else on Kafka's.

    Its `left` holds the `token`, the cookies `signed_in` and `signed_out`, and the ids `delivered`.
    """
    source, data = RECORDED / ("kafka" if bootstrap else "embedded"), directory / "data"
    data.mkdir()
    for name in ("users.json", "signed-out.json"):
        (data / name).touch(0o600)
        (data / name).write_bytes((source / name).read_bytes())
    with ExitStack() as stack:
        if bootstrap:
            stack.enter_context(kafka_dump.empty_prefix(bootstrap))
            kafka_dump.restore(bootstrap, json.loads(unpacked(source / "topics.json.gz")))
        else:
            (data / f"{PREFIX}.sqlite").write_bytes(unpacked(source / "log.sqlite.gz"))
        deployment = Deployment(directory, stack.enter_context(Receiver()), bootstrap, **settings)
        deployment.left = json.loads((source / "left.json").read_text())
        deployment.token = deployment.left["token"]
        yield deployment
