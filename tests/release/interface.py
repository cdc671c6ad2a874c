"""Describes all that programs can rely on, as sets of short lines, by running the product."""

import asyncio
import inspect
import json
import re

import paho.mqtt.client as paho
import typer.main
from prometheus_client.parser import text_string_to_metric_families

import monitor
from monitor.cli.app import app
from monitor.config.settings import Settings
from monitor.log.base import Message
from monitor.log.connect import open_log
from tests.release import story
from tests.release.deployment import PREFIX, Deployment
from tests.release.receiver import Receiver
from tests.services import wait_for

_JSON_TYPES = {str: "text", bool: "boolean", int: "number", float: "number"}
_PUBLISHED = ("decisions", "alerts", "status", "rejected", "findings", "trail")
_VARYING_LABELS = ("version", "le")


def describe(directory, mqtt_port):
    found = {
        "commands": _commands(typer.main.get_command(app), "haltmon"),
        "settings": _settings(),
        "topics": Settings().topic_names.values(),
        "python": _python(),
    }
    with Receiver() as receiver:
        deployment = Deployment(directory, receiver, mqtt=f"127.0.0.1:{mqtt_port}")
        story.add_user(deployment)
        with deployment:
            found |= _running(deployment.ready(), mqtt_port)
    return {section: sorted(set(lines)) for section, lines in found.items()}


def _commands(command, name):
    yield name
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for number, argument in enumerate(arguments, 1):
        yield f"{name}: argument {number}"
        if argument.nargs == -1:
            yield f"{name}: argument {number} repeats"
        if argument.required:
            yield f"{name}: needs argument {number}"
    for option in (each for each in command.params if each not in arguments):
        for flag in option.opts + option.secondary_opts:
            yield f"{name}: {flag}{'' if option.is_flag else ' VALUE'}"
        if option.envvar:
            yield f"{name}: ${option.envvar}"
        if option.required:
            yield f"{name}: needs {option.opts[0]}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _schema_fields(schema, root, path=""):
    """Each field's path, and each of its choices."""
    if "$ref" in schema:
        steps, schema = schema["$ref"].split("/")[1:], root
        for step in steps:
            schema = schema[step]
    for choice in schema.get("enum", ()):
        yield f"{path} = {choice}"
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _schema_fields(inner, root, path)
    if "items" in schema:
        yield from _schema_fields(schema["items"], root, f"{path}[]")
    for name, inner in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _schema_fields(inner, root, f"{path}.{name}")


def _settings():
    schema = Settings.model_json_schema()
    return (re.sub(r"^\.(policy\.)?", "", line) for line in _schema_fields(schema, schema))


def _python():
    yield from monitor.__all__
    yield from (f"InvalidInput is a {base.__name__}" for base in monitor.InvalidInput.__mro__)
    names = ("apply", "apply_all", "advance")
    calls = {f"Engine.{name}": getattr(monitor.Engine, name) for name in names}
    calls |= {name: getattr(monitor, name) for name in ("Engine", "Policy", "read_event")}
    for name, call in calls.items():
        yield name
        for number, each in enumerate(inspect.signature(call).parameters.values(), 1):
            if each.kind != each.POSITIONAL_ONLY:
                yield f"{name}: {each.name} by name"
            if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
                yield f"{name}: {each.name} in place {number}"
            if each.default is each.empty and each.kind not in (
                each.VAR_POSITIONAL,
                each.VAR_KEYWORD,
            ):
                yield f"{name}: needs {each.name}"


def _fields(value, path, skip=()):
    """The path of each field in a JSON value, with its type unless it is null."""
    if isinstance(value, dict):
        for name in value.keys() - skip:
            yield from _fields(value[name], f"{path}.{name}", skip)
    elif isinstance(value, list):
        for item in value:
            yield from _fields(item, f"{path}[]", skip)
    elif value is not None:
        yield f"{path} is {_JSON_TYPES[type(value)]}"
    yield path


def _running(deployment, mqtt_port):
    story.play(deployment)
    _send_bad_input(deployment)
    families = list(text_string_to_metric_families(deployment.request("GET", "/metrics").text))
    metrics = [family for family in families if family.name.startswith("haltmon_")]
    (alerts,) = (family for family in metrics if family.name == "haltmon_alerts")
    return {
        "routes": list(_routes(deployment)),
        "answers": list(_answers(deployment)),
        "desk commands": list(_desk_commands(deployment)),
        "metrics": list(_metrics(metrics)),
        "alert kinds": [sample.labels["kind"] for sample in alerts.samples],
        "mqtt": list(_mqtt(mqtt_port)),
        "printed": list(_printed(deployment)),
        "messages": list(_messages(deployment)),
    }


def _send_bad_input(deployment):
    """`haltmon feed` would refuse it, so it goes straight into the log."""

    async def send():
        settings = Settings(prefix=PREFIX, data_dir=deployment.env["HALTMON_DATA_DIR"])
        async with open_log(settings) as log, log.writer() as writer:
            await writer.commit([Message("vx", b'{"type": "quote"}')])

    asyncio.run(send())
    wait_for(lambda: deployment.read("rejected"), 60, "the rejection")


def _routes(deployment):
    described = deployment.get("openapi.json")
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield route
            for parameter in operation.get("parameters", ()):
                yield f"{route}: {parameter['name']} in the {parameter['in']}"
                if parameter.get("required"):
                    yield f"{route}: needs {parameter['name']}"
            for content in operation.get("requestBody", {}).get("content", {}).values():
                yield from _schema_fields(content["schema"], described, f"{route}: body")
    for page in ("/", "/sign-in"):
        if deployment.request("GET", page, follow_redirects=True).is_success:
            yield f"GET {page}"


def _answers(deployment):
    """Evidence is left to `_messages`, which knows the kind that each field belongs to."""
    alert, halt = story.open_alert(deployment, "halt"), deployment.read("decisions")[-1]
    plain = ("status", "history", "chart", "commands", "session")
    answers = {path: deployment.get(path) for path in plain} | {
        "alerts": deployment.get("alerts", closed=True),
        "alerts/{id}": deployment.get(f"alerts/{alert['id']}"),
        "decisions/{id}": deployment.get(f"decisions/{halt['id']}"),
        "POST commands": deployment.command("notice", text="a notice"),
        "POST session": deployment.sign_in(story.USER, story.PASSWORD).json(),
        "an error": deployment.request("GET", "/api/v1/status", {}).json(),
        "readyz": deployment.health(),
        "healthz": deployment.request("GET", "/healthz").json(),
    }
    for name, answer in answers.items():
        yield from _fields(answer, name, skip={"evidence"})


def _desk_commands(deployment):
    for each in deployment.get("commands"):
        yield each["action"]
        for argument in each["arguments"]:
            yield f"{each['action']}: {argument['name']}"
            if argument["required"]:
                yield f"{each['action']}: needs {argument['name']}"


def _metrics(families):
    for family in families:
        yield f"{family.name} is a {family.type}"
        for sample in family.samples:
            yield sample.name
            for label, value in sample.labels.items():
                yield f"{sample.name}: {label}" + ("" if label in _VARYING_LABELS else f"={value}")


def _mqtt(port):
    """The retained topics, which a subscriber is sent at once."""
    retained = {}
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: retained.update({message.topic: message.payload})
    client.connect("127.0.0.1", port)
    client.subscribe("#")

    def has_the_halt():
        client.loop(0.05)
        status = json.loads(retained.get(f"{PREFIX}/status/VX", "{}"))
        return status.get("halted") and f"{PREFIX}/health/monitor-1" in retained

    wait_for(has_the_halt, 60, "the status and health on MQTT")
    client.disconnect()
    for name in ("status/VX", "health/monitor-1"):
        yield from _fields(json.loads(retained[f"{PREFIX}/{name}"]), name)


def _printed(deployment):
    for command in ("calendar", "audit verify"):
        printed = deployment.haltmon(*command.split(), story.WHOLE_DAY, "--json")
        yield from _fields(json.loads(printed), command)


def _messages(deployment):
    for topic in _PUBLISHED:
        for record in deployment.read(topic):
            name = f"{topic}: {record['type']}"
            yield from _fields(record, name, skip={"evidence"})
            if "evidence" in record:
                which = record.get("kind") or f"{record['action']} {record['rule']}"
                yield from _fields(record["evidence"], f"{name} {which}.evidence")
