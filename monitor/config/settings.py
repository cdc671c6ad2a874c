"""The daemon's settings. Those that can change a decision are its `policy`."""

import socket
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, StringConstraints, field_validator, model_validator

from monitor.config.archive import ArchiveSettings
from monitor.config.common import Connection, Table, split_address
from monitor.config.delivery import MqttSettings, WebhookSettings
from monitor.config.http import HttpSettings
from monitor.config.topics import TOPIC_NAMES, WORKER_TOPICS, Topics
from monitor.engine.policy import Policy
from monitor.engine.rulesets import RULE_SETS
from monitor.market.calendar.announced import Comparison

TopicText = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9._-]+$", max_length=200)]
# RFC 7628, section 3.1.
_ExtensionName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]+$")]
_ExtensionValue = Annotated[str, StringConstraints(pattern=r"^[ -~]+$")]


class KafkaSettings(Connection):
    address: str | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    # For OAUTHBEARER. At `token_url`, username and password are the client's id and secret.
    token_url: str | None = None
    scope: str | None = None
    token_file: Path | None = None
    sasl_extensions: dict[_ExtensionName, _ExtensionValue] = Field(default_factory=dict)
    # For topics that haltmon creates. None is 3, or every broker if there are fewer.
    replication: int | None = Field(None, ge=1)
    partitions: int = Field(1, ge=1, le=1000)
    # Brokers refuse less than 6 unless group.min.session.timeout.ms is lowered.
    session_timeout_seconds: float = Field(6, ge=1, le=300)
    # A standby takes over from a leader that is silent for this long. 0 leaves it to the session.
    silence_seconds: float = Field(1.5, ge=0, le=300)

    @field_validator("address")
    @classmethod
    def _each_is_an_address(cls, value: str | None) -> str | None:
        for address in value.split(",") if value is not None else ():
            split_address(address)
        return value

    @field_validator("silence_seconds")
    @classmethod
    def _is_several_heartbeats(cls, value: float) -> float:
        if 0 < value < 1:
            raise ValueError("give at least 1, or 0 to wait for the session to run out")
        return value

    @field_validator("token_url")
    @classmethod
    def _keeps_the_secret(cls, value: str | None) -> str | None:
        url = urlsplit(value or "https://unset")
        is_local = url.scheme == "http" and url.hostname in ("localhost", "127.0.0.1", "::1")
        if not (url.hostname and url.port != 0 and (url.scheme == "https" or is_local)):
            raise ValueError("give an https:// address; http:// is only for this host")
        return value

    @model_validator(mode="after")
    def _sasl_is_whole(self) -> Self:
        if self.sasl_mechanism == "OAUTHBEARER":
            grant = (self.token_url, self.username, self.password)
            if any(grant) if self.token_file else not all(grant):
                raise ValueError(
                    "OAUTHBEARER needs either token_file, or token_url with username and a password"
                )
            return self
        if self.token_url or self.token_file or self.scope or self.sasl_extensions:
            raise ValueError("token_url, token_file, scope and sasl_extensions need OAUTHBEARER")
        given = (self.sasl_mechanism, self.username, self.password)
        if any(given) and not all(given):
            raise ValueError("SASL needs sasl_mechanism, username and a password, all three")
        return self


class Settings(Table):
    # These three are no keys: `load_settings` works them out.
    policy: Policy = Field(default_factory=Policy)
    holidays: Comparison | None = None
    rules_given: bool = False

    holiday_file: Path | None = None
    clock: Literal["wall", "event"] = "wall"
    prefix: TopicText = "haltmon"
    instance: str = Field(default_factory=socket.gethostname, min_length=1, max_length=100)
    # A banner on the console, for wherever the data is not a live market.
    label: str | None = Field(None, max_length=300)
    data_dir: Path = Path("haltmon-data")
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    late_after_seconds: float = Field(5, gt=0, le=86_400)
    max_ahead_seconds: float = Field(10, ge=0, le=3600)
    surveillance_behind_seconds: float = Field(30, ge=5, le=86_400)
    topics: dict[str, TopicText] = Field(default_factory=dict)
    kafka: KafkaSettings = Field(default_factory=KafkaSettings)
    archive: ArchiveSettings = Field(default_factory=ArchiveSettings)
    http: HttpSettings = Field(default_factory=HttpSettings)
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    webhooks: list[WebhookSettings] = Field(default_factory=list)

    @field_validator("webhooks")
    @classmethod
    def _names_are_distinct(cls, webhooks: list[WebhookSettings]) -> list[WebhookSettings]:
        names = [webhook.name for webhook in webhooks]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two webhooks are named {name}")
        return webhooks

    @model_validator(mode="after")
    def _a_second_tier_can_hear(self) -> Self:
        alerts = self.policy.alerts
        for webhook in self.webhooks:
            if webhook.tier > 1 and not (alerts.escalations and alerts.escalate_seconds):
                raise ValueError(f"{webhook.name} is a second tier, but escalation is turned off")
        return self

    @model_validator(mode="after")
    def _topics_are_distinct(self) -> Self:
        for name in self.topics:
            if name not in TOPIC_NAMES:
                raise ValueError(f"unknown key topics.{name}; topics: {', '.join(TOPIC_NAMES)}")
        in_use = [*self.topic_names.values(), *(source.topic for source in self.policy.sources)]
        for topic in in_use:
            if in_use.count(topic) > 1:
                raise ValueError(f"the topic {topic} is given two uses")
        return self

    @property
    def old_rules_warning(self) -> str | None:
        """For whoever watches a live market by the default rule set without having chosen it."""
        if self.rules_given or self.clock != "wall":
            return None
        return (
            f"No rule set was given, so these are the {self.policy.rule_set.title}, which are not "
            f"today's rules. Give --rules {list(RULE_SETS)[-1]} for the newest, or --rules "
            f"{self.policy.rules} to keep these"
        )

    @property
    def topic_names(self) -> Topics:
        return {name: self.topics.get(name, f"{self.prefix}.{name}") for name in TOPIC_NAMES}

    @property
    def topics_in_use(self) -> list[str]:
        """By the daemon. The bridge creates its own."""
        has_workers = self.policy.surveillance.mode in ("background", "workers")
        unused = ("bridge",) if has_workers else ("bridge", *WORKER_TOPICS)
        return [name for name in TOPIC_NAMES if name not in unused]
