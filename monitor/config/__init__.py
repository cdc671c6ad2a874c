"""Settings, from a TOML file, the environment and flags."""

from collections.abc import Mapping

ENV_PREFIX = "HALTMON_"
# Variables that belong to the command line or the tests, and are no settings.
OTHER_VARIABLES = frozenset({"config", "url", "token", "sample_data", "test_kafka"})


class ConfigError(Exception):
    """The configuration cannot be used. The message names the key."""


def setting_variables(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that claim to be settings, by their name less the prefix, in lower case."""
    named = {
        name[len(ENV_PREFIX) :].lower(): value
        for name, value in environment.items()
        if name.upper().startswith(ENV_PREFIX) and value.strip()
    }
    return {name: value for name, value in named.items() if name not in OTHER_VARIABLES}
