import json
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest

from tests.support import CASES, ROOT, SURVEYS, cli, needs_surveys


def survey():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"case id": range(900), "wgt": rng.uniform(1, 9, 900), "sex": rng.choice(["f", "m"], 900)})
    data["age"] = rng.integers(0, 80, 900)
    data["pregnant"] = np.where((data["sex"] == "f") & data["age"].between(20, 44), rng.integers(1, 3, 900), np.nan)
    data["order"] = np.where(data["age"] >= 18, rng.choice([1, 2, 3, 7, 9], 900), np.nan)
    data["income"] = np.where(rng.random(900) < 0.05, -8, data["age"] * 100 + rng.integers(0, 999, 900))
    data["note"] = [f"note {number}" for number in range(900)]
    for name in ("pregnant", "order", "income", "note"):
        data[name] = data[name].mask(rng.random(900) < 0.1)
    return data.assign(zincome=data["income"].isna().astype(int))


def test_profile():
    survey().to_csv("in.csv", index=False)
    lines = {line["column"]: line for line in json.loads(cli("profile", "in.csv", "--format", "json").stdout)}
    assert {name: line["possible_codes"] for name, line in lines.items() if line["possible_codes"]} == {
        "order": "7, 9",
        "income": "-8",
    }
    assert [line["missing"] for line in lines.values()] == survey().isna().sum().tolist()
    patterns = json.loads(cli("profile", "in.csv", "--patterns", "--format", "json").stdout)
    assert (patterns[0]["missing"], patterns[0]["rows"]) == (["pregnant"], survey().isna().value_counts().iloc[0])
    assert "zincome" not in cli("profile", "in.csv").stdout
    assert "zincome" in cli("profile", "in.csv", "--all").stdout


def test_the_first_plan_runs_respects_skips_and_changes_no_reported_value():
    survey().to_csv("in.csv", sep=";", index=False)
    text = cli("init", "in.csv", "--read", "delimiter=;").stdout
    Path("plan.toml").write_text(text)
    plan = tomllib.loads(text)
    assert (plan["id"], plan["weight"], plan["read"]) == ("case id", "wgt", {"delimiter": ";"})
    assert "# order.missing = [7, 9]" in text
    assert all("zincome" not in step["tree"]["predictors"] for step in plan["step"])
    assert cli("run", "plan.toml").exit_code == 0
    before, after = survey(), pd.read_csv("in_imputed.csv", sep=";")
    assert after["pregnant"].notna().equals((before["sex"] == "f") & before["age"].between(20, 44))
    assert after["order"].notna().equals(before["age"] >= 18)
    assert after["income"].notna().all()
    pd.testing.assert_frame_equal(after[before.columns].where(before.notna()), before)


def test_a_complete_file_has_no_first_plan():
    Path("in.csv").write_text("a,b\n1,2\n")
    outcome = cli("init", "in.csv")
    assert (outcome.exit_code, "nothing to impute" in outcome.stderr) == (2, True)


def test_the_schema_takes_every_example_and_refuses_an_unknown_key():
    schema = json.loads(cli("init", "--schema").stdout)
    validator = jsonschema.validators.validator_for(schema)(schema)
    for path in [*ROOT.glob("data/*/*.toml"), *CASES.glob("*/plan.toml")]:
        validator.validate(tomllib.loads(path.read_text()))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"step": [{"method": "sequential", "k": 2}]}, schema)


@needs_surveys
def test_nhanes_from_the_raw_file_to_a_verified_audit():
    Path("plan.toml").write_text(
        cli("init", SURVEYS / "formats" / "DEMO_J.xpt").stdout.replace("cycles = 3", "cycles = 1")
    )
    assert cli("run", "plan.toml", "--output", "out.parquet", "--audit", "audit").exit_code == 0
    assert pd.read_parquet("out.parquet").query("RIAGENDR == 1")["RIDEXPRG"].isna().all()
    assert cli("verify", "audit").exit_code == 0


def test_a_long_summary_fits_a_screen():
    pd.DataFrame({f"y{number}": [1, None] for number in range(30)}).assign(k=[1, 2]).to_csv("in.csv", index=False)
    Path("plan.toml").write_text("".join(f'[[step]]\nmethod = "edit"\nset.y{number} = 1\n' for number in range(30)))
    assert len(cli("run", "plan.toml", "--input", "in.csv", "--output", "out.csv").stdout.splitlines()) <= 26
