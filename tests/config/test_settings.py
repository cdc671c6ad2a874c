import re
import tomllib
from pathlib import Path

import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings, unknown_variables
from tests.daemon_process import haltmon

EXAMPLE = Path(__file__).parents[2] / "config" / "haltmon.example.toml"


def load(tmp_path, text="", flags=None, **variables):
    (tmp_path / "haltmon.toml").write_text(text)
    environment = {f"HALTMON_{name.upper()}": value for name, value in variables.items()}
    return load_settings(tmp_path / "haltmon.toml", flags, environment)


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    text = 'prefix = "file"\nclock = "event"\nrules = "cfe-2022"\n[kafka]\ntls = true'
    flags = {"prefix": "flag", "rules": None, "kafka": "localhost:9092"}
    settings = load(tmp_path, text, flags, prefix="variable", clock="wall", kafka="other:1")
    assert (settings.prefix, settings.clock, settings.policy.rules) == ("flag", "wall", "cfe-2022")
    assert (settings.kafka.address, settings.kafka.tls) == ("localhost:9092", True)


def test_any_setting_can_be_a_variable(tmp_path):
    settings = load(
        tmp_path,
        http="[::1]:80",
        label="[drill] test feed",
        products="VX, vxm",
        desk__resume__price_move="manual",
        topics__vx="quotes",
        calendar='[{"date": "2027-01-04", "kind": "closed"}]',
    )
    assert (settings.http.address, settings.label) == ("[::1]:80", "[drill] test feed")
    assert settings.policy.covered_products == ("VX", "VXM")
    assert settings.policy.desk.resume.is_manual("price_move_2")
    assert settings.topic_names["vx"] == "quotes"
    assert settings.policy.calendar[0].kind == "closed"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("prefx = 'a'", "unknown key prefx"),
        ("[kafka]\nadress = 'a:1'", "unknown key kafka.adress"),
        ("[desk.resume]\nlevel = 'manual'", "unknown key desk.resume.level"),
        ("[policy]", "unknown key policy"),
        ("[topics]\nquotes = 'q'", "unknown key topics.quotes"),
        ("[[calendar]]\ndate = 2027-01-04\nkind = 'closed'\nwhy = 1", "unknown key calendar.0.why"),
        ("[[calendar]]\ndate = 2027-01-05\nkind = 'hours'\nregular = '08:00-15:00'", "overlap"),
        ("rules = 'cfe-2020'", "cfe-2015, cfe-2022"),
        ("clock = 'fast'", "clock"),
        ("kafka = 'localhost'", "HOST:PORT"),
        ("prefix = 'a/b'", "prefix"),
        ("[thresholds]\nfirst = 9", "first < second"),
        ("[alerts]\nescalate_seconds = nan", "alerts.escalate_seconds"),
        ("[topics]\nvx = 'haltmon.commands'", "two uses"),
        ("[kafka]\nusername = 'u'", "all three"),
        ("[kafka]\nusername = 'u'\npassword_file = 'nowhere'", "cannot read nowhere"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, named):
    with pytest.raises(ConfigError, match=named):
        load(tmp_path, text)


def test_an_error_never_shows_a_password(tmp_path):
    with pytest.raises(ConfigError) as error:
        load(tmp_path, "[kafka]\npassword = 'hunter2'\npasword = 'hunter2'")
    assert "hunter2" not in str(error.value)


def test_a_variable_that_is_no_setting_is_pointed_out():
    variables = {"HALTMON_KAFKA_TLS": "1", "HALTMON_KAFKA__TLS": "1", "HALTMON_TOKEN": "t"}
    assert unknown_variables(variables) == ["HALTMON_KAFKA_TLS"]


def test_bad_configuration_exits_with_2(tmp_path):
    (tmp_path / "bad.toml").write_text("clokc = 'wall'")
    result = haltmon("run", "--config", tmp_path / "bad.toml")
    assert (result.returncode, result.stderr) == (2, "haltmon: configuration: unknown key clokc\n")


def test_the_example_gives_the_defaults_and_each_line_of_it_is_a_setting(tmp_path):
    assert load_settings(EXAMPLE) == load_settings()
    uncommented = re.sub(r"(?m)^#(?=[a-z\[])", "", EXAMPLE.read_text())
    assert len(tomllib.loads(uncommented)) > len(tomllib.loads(EXAMPLE.read_text()))
    try:
        load(tmp_path, uncommented)
    except ConfigError as error:
        # The files that it names are not on this machine.
        assert "unknown key" not in str(error)
