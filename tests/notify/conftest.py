import pytest

from monitor.notify import sender, slack, tasks
from tests.notify.harness import Receiver, Subscriber


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(tasks, "_FIRST_PAUSE_SECONDS", 0.03)
    monkeypatch.setattr(sender, "_COUNT_SECONDS", 0.05)
    monkeypatch.setattr(slack, "PACE_SECONDS", 0.05)


@pytest.fixture
def embedded(tmp_path):
    return {"data_dir": tmp_path / "data"}


@pytest.fixture(params=["embedded", "kafka"])
def either_log(request, embedded, prefix):
    if request.param == "embedded":
        return embedded
    return {"kafka": request.getfixturevalue("kafka").bootstrap, "prefix": prefix}


def _made_and_ended(make, end):
    made = []

    def factory(*arguments, **options):
        made.append(make(*arguments, **options))
        return made[-1]

    yield factory
    for each in made:
        end(each)


@pytest.fixture
def receiver():
    """Makes receivers, not yet started."""
    yield from _made_and_ended(Receiver, Receiver.stop)


@pytest.fixture
def subscriber():
    yield from _made_and_ended(Subscriber, Subscriber.leave)
