"""The answer when no instance takes a command, with a real log and nobody deciding."""

from monitor.config.settings import Settings
from monitor.daemon import instance
from monitor.log.connect import open_log
from monitor.web.access.callers import TOKEN, Caller
from monitor.web.commands import Commands
from monitor.web.schemas import Command


async def test_an_unanswered_command_stays_in_the_log_and_is_reported_unknown(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(instance, "COMMAND_SECONDS", 0.1)
    settings, halt = Settings(data_dir=tmp_path), Command(action="halt", id="a", reason="a drill")
    async with open_log(settings) as log, log.reader() as reader:
        commands = Commands(instance.Instance(settings, log))
        status, outcome = await commands.send(Caller("senior-1", "senior", TOKEN), halt)
        assert (status, outcome.outcome, outcome.id) == (202, "unknown", "a")
        status, outcome = await commands.send(Caller("staff-1", "staff", TOKEN), halt)
        assert (status, outcome.outcome) == (403, "refused")
        assert (await reader.span(log.partition_of("commands"))).end == 2
