"""Writes a JSON Schema for each message, and an AsyncAPI description of the topics."""

import json
from pathlib import Path
from typing import Any, get_args, get_type_hints

from pydantic import TypeAdapter

from deploy.schemas import inputs
from monitor.engine import records

FOLDER = Path(__file__).parents[2] / "docs" / "schemas"
OUTPUTS: dict[str, tuple[type, ...]] = {
    "decisions": (records.Decision,),
    "alerts": (records.AlertRecord,),
    "status": (records.Status,),
    "rejected": (records.RejectedRecord,),
    "findings": (records.Finding,),
    "trail": (records.CommandResult, records.AlertUpdate, records.Sample, records.BlindSpell),
}
TOPICS = inputs.BY_TOPIC | OUTPUTS


def type_name(message: type) -> str:
    return get_args(get_type_hints(message)["type"])[0]


def _plain(part: Any, definitions: dict[str, Any]) -> Any:
    """A schema with its references written out, which every draft and tool can read."""
    if isinstance(part, list):
        return [_plain(each, definitions) for each in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        return _plain(definitions[part["$ref"].rpartition("/")[2]], definitions)
    kept = {key: each for key, each in part.items() if key not in ("$defs", "title")}
    return {key: _plain(each, definitions) for key, each in kept.items()}


def schema_of(message: type) -> dict[str, Any]:
    schema = TypeAdapter(message).json_schema()
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": type_name(message)}
    return head | _plain(schema, schema.get("$defs", {}))


def _channel(topic: str) -> dict[str, Any]:
    messages = {
        type_name(each): {"payload": {"$ref": f"./{type_name(each)}.json"}}
        for each in TOPICS[topic]
    }
    if topic not in OUTPUTS:
        events = [each["payload"] for each in messages.values()]
        messages["events"] = {"payload": {"type": "array", "items": {"anyOf": events}}}
    return {
        "address": f"{{prefix}}.{topic}",
        "parameters": {"prefix": {"default": "haltmon"}},
        "messages": messages,
    }


def generated() -> dict[str, str]:
    files = {
        f"{type_name(each)}.json": schema_of(each) for kinds in TOPICS.values() for each in kinds
    }
    files["asyncapi.json"] = {
        "asyncapi": "3.0.0",
        "info": {
            "title": "haltmon",
            "version": "1",
            "description": "Read the output topics with isolation.level=read_committed. "
            "Later releases may add fields, so ignore those that you do not know.",
        },
        "defaultContentType": "application/json",
        "servers": {"kafka": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {topic: _channel(topic) for topic in TOPICS},
        "operations": {
            topic: {
                "action": "send" if topic in OUTPUTS else "receive",
                "channel": {"$ref": f"#/channels/{topic}"},
            }
            for topic in TOPICS
        },
    }
    return {name: json.dumps(content, indent=2) + "\n" for name, content in files.items()}


if __name__ == "__main__":
    for name, text in generated().items():
        (FOLDER / name).write_text(text)
    print(f"Wrote {FOLDER}")
