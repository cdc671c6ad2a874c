"""`make brokers`: Kafka and Mosquitto in the foreground, on throw-away data."""

import os
import signal
import sys
import tempfile
import time
import unittest
from pathlib import Path

from tests.services import Kafka, Mosquitto, StartError
from tests.services.ports import HOST, is_free

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def port_from(variable: str, default: int) -> int:
    text = os.environ.get(variable) or str(default)
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise StartError(f"{variable} must be a port number, not {text!r}")
    if not is_free(int(text)):
        raise StartError(
            f"cannot listen on {HOST}:{text}: the port is taken or not permitted. "
            f"Choose another with `make brokers {variable}=<port>`"
        )
    return int(text)


def interrupt(*_: object) -> None:
    # make passes on a signal that we may also get directly; the second must not spoil the clean-up.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def serve() -> None:
    kafka_port, mqtt_port = port_from("KAFKA_PORT", 9092), port_from("MQTT_PORT", 1883)
    print("Starting Kafka and Mosquitto (the first run downloads Kafka)", flush=True)
    with (
        tempfile.TemporaryDirectory(prefix="haltmon-brokers-") as directory,
        Mosquitto(Path(directory, "mosquitto"), port=mqtt_port) as mosquitto,
        Kafka(Path(directory, "kafka"), port=kafka_port, tuned=True) as kafka,
    ):
        print(f"Kafka      {kafka.bootstrap}\nMosquitto  {mosquitto.address}")
        print(f"Ready. Data and logs are in {directory}; Ctrl-C stops and deletes.", flush=True)
        while kafka.running and mosquitto.running:
            time.sleep(0.5)
        raise StartError(f"{'Mosquitto' if kafka.running else 'Kafka'} stopped unexpectedly")


def main() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, interrupt)
    try:
        serve()
    except KeyboardInterrupt:
        pass
    except (StartError, unittest.SkipTest) as error:
        sys.exit(f"brokers: {error}")


if __name__ == "__main__":
    main()
