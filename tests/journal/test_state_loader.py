from monitor import Engine, Policy, read_event
from monitor.engine.board import board
from monitor.journal.checkpoint import Checkpoint
from monitor.journal.codec import dump_policy
from monitor.journal.state_loader import StateLoader
from tests.scenarios import ROUGH_DAY


def test_it_gives_what_a_plain_load_gives_and_keeps_the_alerts_that_did_not_change():
    engine, loader, checkpoint = Engine(), StateLoader(), Checkpoint("a", dump_policy(Policy()))
    assert loader.engine(checkpoint).state == engine.state
    for event in ROUGH_DAY:
        engine.apply(read_event(event))
        checkpoint.keep(engine.state)
        loaded = loader.engine(checkpoint)
        assert loaded.state == checkpoint.engine().state
        assert board(loaded) == board(engine) == board(checkpoint.engine())
    alerts = loaded.state.alerts
    assert alerts and loaded.state.lifted
    checkpoint.policy = dump_policy(Policy(rules="cfe-2022"))
    again = loader.engine(checkpoint)
    assert all(each is alerts[each.id] for each in again.state.alerts.values())
    assert again.context.policy.rules == "cfe-2022"
