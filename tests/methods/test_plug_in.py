"""The example in examples/closest, installed as a user would install it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sqlimpute.engine.schema import plan_schema
from sqlimpute.plan.traits import Feature
from tests.methods.features import CHECKS, survey
from tests.support import ROOT, cli, columns, put, refusal

EXAMPLE = ROOT / "examples" / "closest"
KEYS = {"method": "closest", "impute": "y", "size": "x"}
N = None


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plug-in")
    source = shutil.copytree(EXAMPLE, folder / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", folder / "site", source], check=True
    )
    return folder / "site"


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


def test_it_is_short_and_names_no_feature():
    text = "".join(file.read_text() for file in EXAMPLE.rglob("*") if file.suffix in (".py", ".sql", ".toml"))
    assert text.count("\n") < 80
    assert not [
        word for word in ("per", "donor_input", "rules", "implicate", "cycle", "partition") if word in text.split()
    ]


def test_it_takes_the_closest_donor_that_fits(installed):
    data = {"x": [10, 19, 40, 21, 21], "y": [1, 2, 3, N, N], "cap": [9, 9, 9, 9, 1]}
    assert columns(data, KEYS, rules={"cap": "y <= cap"})["y"] == [1, 2, 3, 2, 1]


@pytest.mark.parametrize("feature", [found for found in Feature if found is not Feature.AFTER_FRACTIONAL], ids=str)
def test_it_works_with_each_feature(installed, feature):
    CHECKS[feature](KEYS)


def test_its_audit_explains_and_verifies_where_it_isnt_installed(site):
    survey().to_csv("in.csv", index=False)
    put("plan.toml", 'input = "in.csv"\noutput = "out.csv"\nid = "id"\npartition = "kind"\n[[step]]\n')
    put("plan.toml", Path("plan.toml").read_text() + 'method = "closest"\nimpute = "y"\nsize = "x"')
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        outcome = cli("run", "plan.toml", "--audit", "audit")
        assert outcome.exit_code == 0, outcome.stderr
    told = cli("explain", "audit", "--id", 48, "--column", "y").stdout
    assert "(closest)" in told and "It is the value of id" in told and "The distance between them" in told
    assert cli("verify", "audit").exit_code == 0
    assert 'unknown method "closest"' in cli("check", "plan.toml").stderr


def test_its_keys_are_checked_and_offered(installed):
    assert 'size "s" isn\'t a number' in refusal({"s": ["a", "b"], "y": [1, N]}, KEYS | {"size": "s"})
    assert "size is required" in refusal({"y": [1, N]}, KEYS | {"size": N})
    assert {"size", "per"} <= set(plan_schema()["$defs"]["Closest"]["properties"])


@pytest.mark.parametrize(("target", "words"), [("no_such_module:X", "can't be loaded"), ("json:dumps", "which is no")])
def test_a_broken_plug_in_is_named(target, words, monkeypatch):
    put("broken-1.dist-info/METADATA", "Name: broken\nVersion: 1\n")
    put("broken-1.dist-info/entry_points.txt", f"[sqlimpute.methods]\nbroken = {target}\nmean = {target}\n")
    monkeypatch.syspath_prepend(Path.cwd())
    assert words in refusal({"y": [1, N]}, {"method": "broken"})
    assert columns({"y": [1, N]}, {"method": "mean", "impute": "y"})["y"] == [1, 1]
