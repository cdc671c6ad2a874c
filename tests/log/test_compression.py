import pytest
from confluent_kafka import Producer

from monitor.config.load import load_settings
from monitor.log.connect import open_log
from monitor.log.scan import rows


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
async def test_small_and_large_batches_from_librdkafka_are_read(kafka, prefix, codec):
    settings = load_settings(flags={"kafka": kafka.bootstrap, "prefix": prefix})
    # The second batch is more than one of lz4's blocks.
    batches = [[b"a" * 100] * 3, [b"%0100d" % number for number in range(3000)]]
    async with open_log(settings) as log, log.reader() as reader:
        await log.create_topics(["decisions"])
        tp = log.partition_of("decisions")
        producer = Producer(
            {"bootstrap.servers": kafka.bootstrap, "compression.type": codec, "linger.ms": 1000}
        )
        for batch in batches:
            for value in batch:
                producer.produce(tp.topic, value)
            assert producer.flush(60) == 0
        found = [value async for _, value in rows(reader, tp, 0, sum(map(len, batches)))]
    assert found == batches[0] + batches[1]
