"""Hands out Kafka readers, writers and elections, each on connections of its own."""

import asyncio
import uuid
from collections.abc import AsyncIterator, Collection, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from aiokafka import AIOKafkaClient, AIOKafkaProducer, TopicPartition
from aiokafka.errors import IllegalOperation
from aiokafka.producer import sender as aiokafka_sender

from monitor.config.settings import KafkaSettings
from monitor.config.topics import OWN_TOPICS, Topics
from monitor.log.base import Election, Log, LogError, Message, Reader, Throttle, Writer
from monitor.log.kafka.admin import create_missing, describe
from monitor.log.kafka.client import connection_options, kafka_errors, running
from monitor.log.kafka.election import KafkaElection
from monitor.log.kafka.reader import REQUEST_TIMEOUT_MS, KafkaReader
from monitor.log.kafka.takeover import Silence, Takeover, Write
from monitor.log.kafka.throttling import Pacer

# Below the request timeout: aiokafka would retry the commit, and might end a later transaction.
COMMIT_SECONDS = 8
_WRITE_TIMEOUT_MS = 10_000
# How long a dead writer's open transaction can hold up readers, if no successor ends it.
_TRANSACTION_TIMEOUT_MS = 20_000
_HEARTBEAT_MS = 300
# Turns of the event loop until aiokafka's sender has put a request on the wire.
_TURNS_TO_SEND = 4
# A transaction is refused until the markers of the one before are written, which takes a few
# milliseconds. aiokafka then waits 20 ms, and a halt just after another commit waits with it.
aiokafka_sender.BACKOFF_OVERRIDE = 0.002


class KafkaLog(Log):
    def __init__(self, topics: Topics, settings: KafkaSettings, prefix: str) -> None:
        super().__init__(topics)
        self._settings, self._prefix = settings, prefix
        self._options = connection_options(settings)
        self._appender: _Sender | None = None
        self._appender_stack = AsyncExitStack()
        self._appending = asyncio.Lock()
        self._silence = Silence(settings.silence_seconds)

    async def create_topics(self, names: Iterable[str]) -> None:
        await create_missing(self._settings, self.topics, names)

    async def existing(self, topics: Sequence[str]) -> list[str]:
        return list(await describe(self._settings, topics))

    @asynccontextmanager
    async def reader(self) -> AsyncIterator[Reader]:
        client = AIOKafkaClient(request_timeout_ms=REQUEST_TIMEOUT_MS, **self._options)
        async with running(client.bootstrap, client.close, client.close, self._options):
            reader = KafkaReader(client, self.throttle)
            try:
                yield reader
            finally:
                reader.close()

    @asynccontextmanager
    async def writer(self, name: str | None = None) -> AsyncIterator[Writer]:
        transactional_id = f"{self._prefix}.{name or f'feed-{uuid.uuid4().hex}'}"
        async with self._sender(transactional_id) as sender:
            yield sender

    @asynccontextmanager
    async def election(self, topic: str) -> AsyncIterator[Election]:
        session_ms = round(self._settings.session_timeout_seconds * 1000)
        election = KafkaElection(
            self.topics[topic],
            group_id=f"{self._prefix}.{topic}",
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=_HEARTBEAT_MS,
            # Joining waits for a dead member's session to run out.
            request_timeout_ms=session_ms + REQUEST_TIMEOUT_MS,
            **self._options,
        )
        consumer = election.consumer
        async with running(consumer.start, consumer.stop, consumer._client.close, self._options):
            takeover = None
            if topic == "election" and self._settings.silence_seconds:
                watching = Takeover(self, election, self._silence, self._heartbeat_writer)
                takeover = asyncio.create_task(watching.run())
            try:
                yield election
            finally:
                if takeover:
                    takeover.cancel()
                    await asyncio.wait([takeover])

    @asynccontextmanager
    async def _heartbeat_writer(self) -> AsyncIterator[Write]:
        """On a producer of its own, so that no command waits behind a heartbeat."""
        async with self._sender(None) as sender:
            yield lambda value: sender.append(Message("election", value))

    async def append(self, message: Message) -> None:
        async with self._appending:
            try:
                if self._appender is None:
                    opening = self._sender(None)
                    self._appender = await self._appender_stack.enter_async_context(opening)
                await self._appender.append(message)
            except LogError:
                await self.aclose()
                raise

    async def aclose(self) -> None:
        self._appender = None
        await self._appender_stack.aclose()

    @asynccontextmanager
    async def _sender(self, transactional_id: str | None) -> AsyncIterator["_Sender"]:
        producer = AIOKafkaProducer(
            transactional_id=transactional_id,
            enable_idempotence=True,
            transaction_timeout_ms=_TRANSACTION_TIMEOUT_MS,
            request_timeout_ms=_WRITE_TIMEOUT_MS,
            retry_backoff_ms=25,
            max_batch_size=256_000,
            **self._options,
        )
        async with running(producer.start, producer.stop, producer.client.close, self._options):
            # Now, so that the first halt does not wait to learn where its topics are.
            await producer.client.force_metadata_update()
            yield _Sender(producer, self.topics, self.throttle)


class _Sender(Writer):
    def __init__(self, producer: AIOKafkaProducer, topics: Topics, throttle: Throttle) -> None:
        self._producer, self._topics = producer, topics
        self._pacer = Pacer(producer.client, throttle)
        self._has_begun = False

    async def begin(self, topics: Collection[str]) -> None:
        """The broker adds their partitions to the transaction while the caller works."""
        transaction = self._producer._txn_manager
        transaction.begin_transaction()
        self._has_begun = True
        for name in topics:
            transaction.maybe_add_partition_to_txn(TopicPartition(self._topics[name], 0))
        for _ in range(_TURNS_TO_SEND):
            await asyncio.sleep(0)

    async def commit(self, messages: Sequence[Message]) -> None:
        async with self._deadline("committing"):
            if not self._has_begun:
                await self._producer.begin_transaction()
            self._has_begun = False
            try:
                await self.send(messages)
            except IllegalOperation:
                # The transaction has failed meanwhile, and this raises the cause.
                await self._producer._txn_manager.wait_for_transaction_end()
                raise
            await self._producer.commit_transaction()

    async def append(self, message: Message) -> None:
        async with self._deadline("writing"):
            await self.send([message])

    @asynccontextmanager
    async def _deadline(self, doing: str) -> AsyncIterator[None]:
        """It starts again from the end of each throttle."""

        def put_off(seconds: float) -> None:
            if (when := limit.when()) and not limit.expired():
                now = asyncio.get_running_loop().time()
                limit.reschedule(max(when, now + seconds + COMMIT_SECONDS))

        with kafka_errors(doing):
            async with asyncio.timeout(COMMIT_SECONDS) as limit:
                self._pacer.on_wait = put_off
                try:
                    yield
                finally:
                    self._pacer.on_wait = None

    async def send(self, messages: Sequence[Message]) -> None:
        """Waits for each write, because a commit does not check that they succeeded."""
        # Looking up a new topic makes aiokafka forget the others, and strands what is queued for
        # them. So nothing is queued until every topic is known.
        for name in {message.topic for message in messages}:
            await self._producer.partitions_for(self._topics[name])
        sent = [
            await self._producer.send(
                self._topics[name], value, key, partition=0 if name in OWN_TOPICS else None
            )
            for name, value, key in messages
        ]
        await asyncio.gather(*sent)
