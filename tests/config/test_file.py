import gzip

import pytest

from monitor.config import ConfigError
from monitor.config.load import load_settings
from tests.feeds.replay.harness import save

CLEAN = """# Réglages
rules = "cfe-2022"
clock = "event"
late_after_seconds = 2.5
[topics]
vx = "quotes"
[desk.resume]
price_move = "manual"
[[sources]]
topic = "theirs"
feed = "emini"
time_unit = "ms"
fields = { bid = "b" }
"""
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "stray spaces and blank rows": CLEAN.replace("\n", " \n\n\t"),
    "upper case": CLEAN.upper()
    .replace("QUOTES", "quotes")
    .replace("THEIRS", "theirs")
    .replace('"B"', '"b"'),
    "hyphens": CLEAN.replace("_", "-"),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_a_saved_form(tmp_path, content):
    settings = load_settings(save(tmp_path, content))
    assert settings == load_settings(save(tmp_path, CLEAN))
    assert settings.policy.desk.resume.price_move == "manual"


def test_the_users_own_words_keep_their_case(tmp_path):
    text = 'Prefix = "Desk"\n[[Sources]]\nTopic = "MD"\nOnly = { Type = ["Q"] }\nFields.Bid = "Px"'
    settings = load_settings(save(tmp_path, text))
    [source] = settings.policy.sources
    assert (settings.prefix, source.topic) == ("Desk", "MD")
    assert (source.only, source.fields) == ({"Type": ("Q",)}, {"bid": "Px"})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('clock = "wall"\nCLOCK = "event"', "clock is given twice"),
        ("[Desk]\nHalts = 1", "unknown key desk.Halts"),
        ('[kafka]\npassword = "sécret"'.encode("cp1252"), "save the file as UTF-8"),
        ("\nlate_after_seconds = 2,5\n", "line 2.*decimals with a point"),
        ("[kafka]\npassword = \u201csecret\u201d\n", "line 2.*curly quotes"),
        ("[kafka]\npassword = secret\n", "text needs quotes"),
        ("[kafka]\ntls = True\n", "lower case"),
        ('data_dir = "C:\\Users\\x"\n', "single quotes"),
        ("Desk settings\n", "must begin with #"),
        pytest.param("#" * 2_000_000, "larger than", id="huge"),
        pytest.param("a = " + "[" * 100_000, "nested", id="deep"),
    ],
)
def test_a_refusal_names_the_cause_and_no_secret(tmp_path, content, cause):
    with pytest.raises(ConfigError, match=cause) as caught:
        load_settings(save(tmp_path, content))
    assert "cret" not in str(caught.value).replace(str(tmp_path), "")


def test_a_missing_file(tmp_path):
    with pytest.raises(ConfigError, match="No such file"):
        load_settings(tmp_path / "absent.toml")
