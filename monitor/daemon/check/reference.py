"""Whether the log holds the prices that a Business Day's rules measure from."""

from collections.abc import AsyncIterator
from contextlib import suppress

from monitor.config.settings import Settings
from monitor.daemon.check import FAIL, OK, WARN, Result
from monitor.daemon.processor import input_feeds
from monitor.engine.core import Engine
from monitor.engine.data.market import ReferenceData
from monitor.engine.data.reference import levels_from
from monitor.journal.checkpoint import OWNER, DamagedCheckpoint
from monitor.journal.checkpoint_parts import last_checkpoint
from monitor.journal.input_partition import Input
from monitor.log.base import Log, Reader
from monitor.log.scan import slices
from monitor.market.calendar import Session
from monitor.market.errors import InvalidInput
from monitor.market.events import Event
from monitor.market.prices import price_text


async def check_reference(settings: Settings, log: Log, session: Session) -> list[Result]:
    engine = Engine(settings.policy)
    engine.begin_at(session.start)
    async with log.reader() as reader:
        async for event in _reference_events(settings, log, reader):
            if isinstance(event, ReferenceData):
                with suppress(InvalidInput):
                    engine.rules.market.remember(event)
    reference, front = engine.rules.reference, engine.context.expiries.front_month(session.start)
    subject = f"{front.label} settlement of {engine.context.previous_session.day}"
    if settlement := reference.settlement(front.symbol):
        results = [Result(OK, subject, price_text(settlement.price))]
    else:
        results = [Result(FAIL, subject, "missing; publish it, or use desk set-settlement")]
    if session.regular is None:
        return results
    subject, day, close = f"levels for {session.day}", reference.levels(), reference.close()
    if day is None:
        wanted = engine.context.calendar.previous_stock_day(session.day)
        return [*results, Result(FAIL, subject, f"missing, and no S&P 500 close of {wanted}")]
    detail = ", ".join(map(price_text, day.levels))
    if close and levels_from(close.value) != day.levels:
        detail += f" as published, which the close of {price_text(close.value)} does not give"
        return [*results, Result(WARN, subject, detail)]
    return [*results, Result(OK, subject, detail)]


async def _reference_events(settings: Settings, log: Log, reader: Reader) -> AsyncIterator[Event]:
    topics = [topic for topic, feed in input_feeds(settings).items() if feed == "reference"]
    for tp in await reader.partitions(await log.existing(topics)):
        start, end = await reader.span(tp)
        source = Input(tp, "reference", settings.policy, (start, 0))
        async for found in slices(reader, tp, start, end):
            source.receive(found)
            source.decode(everything=True)
            for event in source.release(len(source.queue)).events:
                yield event
    # What the desk entered by command is known only to the engine.
    checkpoints = log.partition_of("checkpoint")
    if not await log.existing([checkpoints.topic]):
        return
    with suppress(DamagedCheckpoint):
        if checkpoint := await last_checkpoint(reader, checkpoints, OWNER):
            state = checkpoint.engine().state
            settlements = (each for day in state.settlements.values() for each in day.values())
            held: list[Event] = [*settlements, *state.closes.values(), *state.levels.values()]
            for event in held:
                yield event
