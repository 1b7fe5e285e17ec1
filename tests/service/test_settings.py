import hashlib
import os
import pickle
import re
from pathlib import Path

import pytest

from withstand_service.keys import name_of
from withstand_service.settings import DEFAULT_SETTINGS, Settings, load_settings


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("WITHSTAND_")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("MAX_BODY_BYTES", "64MB", "valid integer"),
        ("MAX_TIMES", "0", "greater than 0"),
        ("MAX_ROUTE_SECONDS", "nan", "finite"),
        ("WORKERS", "-1", "greater than or equal to 0"),
        ("DATABASE_URL", "mysql://owner:hunter2@db/jobs", "postgresql://"),
        ("DATABASE_URL", "postgresql://owner:hunter2@db:port/jobs", "postgresql://"),
        ("DATABASE_URL", "postgresql://owner:hunter2@db:5432", "names no database"),
        ("DATABASE_URL", "postgresql://owner:hunter2@db/?sslmode=require", "names no database"),
        ("DATABASE_URL", "sqlite:///:memory:", "sqlite:///FILE"),
        ("DATABASE_URL", "sqlite:///no/such/folder/jobs.sqlite", "does not exist"),
        ("API_KEYS", "a:hunter2,b:", "number 2"),
        ("API_KEYS", ":hunter2", "number 1"),
        ("API_KEYS", "a:hunter2,b:hunter2", "two names"),
        ("API_KEYS", " , ", "no key"),
        ("API_KEY", "hunter2", "did you mean WITHSTAND_API_KEYS"),
        ("ALLOWED_HOSTS", "https://risk.example", "no scheme"),
    ],
)
def test_a_bad_setting_is_one_line_that_keeps_secrets(monkeypatch, name, value, cause):
    monkeypatch.setenv(f"WITHSTAND_{name}", value)
    with pytest.raises(SystemExit) as stopped:
        load_settings()
    line = stopped.value.code
    assert f"WITHSTAND_{name} " in line
    assert cause in line
    assert "\n" not in line
    assert "hunter2" not in line


def test_options_beat_variables_and_an_orchestrators_own_are_left_alone(monkeypatch):
    monkeypatch.setenv("WITHSTAND_WORKERS", "3")
    monkeypatch.setenv("WITHSTAND_SERVICE_HOST", "withstand")
    monkeypatch.setenv("WITHSTAND_API_KEYS", "")
    monkeypatch.setenv("withstand_allow_open_network", "true")
    assert (load_settings().api_keys, load_settings().allow_open_network) == ((), True)
    assert load_settings(workers=None).workers == 3
    assert load_settings(workers=0).workers == 0


def test_keys_have_names_and_are_not_kept():
    settings = Settings(api_keys="roads:first-secret, roads:second:secret ,bare-secret,")
    assert name_of(b"first-secret", settings.api_keys) == name_of(b"second:secret", settings.api_keys) == "roads"
    assert name_of(b"bare-secret", settings.api_keys) == "key-" + hashlib.sha256(b"bare-secret").hexdigest()[:16]
    assert [name_of(sent, settings.api_keys) for sent in (b"", b"roads", b"roads:first-secret")] == [None] * 3
    assert b"secret" not in pickle.dumps(settings)


def test_the_manual_lists_every_setting_with_its_default():
    page = (Path(__file__).parents[2] / "docs/running.md").read_text()
    listed = dict(re.findall(r"^\| `WITHSTAND_(\w+)` \| ([^|]*) \|", page, re.MULTILINE))
    assert {name.lower() for name in listed} == set(Settings.model_fields)
    for name, default in DEFAULT_SETTINGS:
        if type(default) in (int, float) and name != "max_computing":
            number, _, unit = listed[name.upper()].replace(",", "").partition(" ")
            assert float(number) * {"": 1, "MiB": 2**20}[unit] == default, name
