"""What `init` makes of a survey's structure."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sqlimpute.init.sample import roundest
from tests.support import ROOT, cli

FAULTS = ROOT / "tests" / "faults" / "inputs"
N = 600


def first_plan(data):
    """The plan as text and as keys."""
    if isinstance(data, pd.DataFrame):
        data.to_parquet("in.parquet")
    text = cli("init", "in.parquet" if isinstance(data, pd.DataFrame) else data).stdout
    return text, tomllib.loads(text)


def completed(text):
    Path("plan.toml").write_text(text.replace("cycles = 3", "cycles = 1"))
    outcome = cli("run", "plan.toml", "--output", "out.parquet")
    assert (outcome.exit_code, "blanked" in outcome.stderr) == (0, False), outcome.stderr
    return pd.read_parquet("out.parquet")


def steps(plan):
    return {step["impute"]: step for step in plan["step"] if "impute" in step}


def holed(values, rng, share=0.15):
    return pd.Series(values).mask(rng.random(len(values)) < share)


def test_a_body_weight_is_offered_but_not_switched_on():
    text, plan = first_plan(FAULTS / "init-body-weight-as-survey-weight" / "input.csv")
    assert "weight" not in plan
    assert '# weight = "wgt" # switched off: it may be a body weight' in text


def test_an_id_of_any_name_is_found_and_never_predicts():
    _, plan = first_plan(FAULTS / "init-denies-unique-column" / "input.csv")
    assert (plan["id"], steps(plan)["income"]["tree"]["predictors"]) == ("rb030", ["age"])


def test_a_column_that_follows_from_others_is_derived():
    text, plan = first_plan(FAULTS / "init-derived-column" / "input.csv")
    done = completed(text)
    assert [*steps(plan)] == ["hgt"]
    assert done["bmi"].tolist() == pytest.approx((done["wgt"] / (done["hgt"] / 100) ** 2).tolist(), abs=0.0051)


def test_a_sum_holds_in_the_result():
    rng = np.random.default_rng(0)
    a, b = rng.integers(100, 9000, (2, N))
    data = pd.DataFrame({"x": rng.normal(size=N), "a": holed(a, rng), "b": holed(b, rng), "c": holed(a + b, rng)})
    done = completed(first_plan(data)[0])
    assert done.eval("a + b == c").all()
    pd.testing.assert_frame_equal(done[[*data]].where(data.notna()), data)


def test_a_design_and_its_replicates():
    rng = np.random.default_rng(0)
    weight = rng.uniform(50, 900, N)
    data = pd.DataFrame({"stratum": rng.integers(1, 6, N), "psu": rng.integers(1, 3, N), "f": weight})
    data = data.assign(**{f"f{number}": weight * rng.choice([0.5, 1.5], N) for number in range(1, 13)})
    text, plan = first_plan(data.assign(y=holed(rng.normal(size=N), rng)))
    assert (plan["weight"], plan["design"]) == ("f", {"strata": "stratum", "cluster": "psu"})
    assert '# replicate_weights = "f[0-9]*"\n# fay = 0.5' in text
    assert steps(plan)["y"]["tree"]["predictors"] == ["stratum", "f"]


def test_a_panel_of_households():
    text, plan = first_plan(ROOT / "data" / "panel" / "panel.csv")
    assert plan["id"] == ["person", "wave"]
    per = {name: step.get("per") for name, step in steps(plan).items()}
    assert per == {
        "works": None,
        "tenure": "household",
        "education": "person",
        "pay": None,
        "rent": ["household", "wave"],
    }
    assert "pay_before" in steps(plan)["pay"]["tree"]["predictors"]
    done = completed(text)
    assert done["rent"].notna().equals(done["tenure"] == "rents")
    assert done["pay"].notna().equals(done["works"] == 1)


def test_a_gate_that_some_who_answered_were_never_asked_is_no_gate():
    rng = np.random.default_rng(0)
    age, grade = rng.integers(6, 60, N), rng.integers(1, 13, N)
    smokes = np.where((age >= 20) | (grade >= 7), rng.integers(1, 3, N), np.nan)
    data = pd.DataFrame({"age": age, "grade": holed(np.where(age < 20, grade, np.nan), rng), "smokes": smokes})
    done = completed(first_plan(data)[0])
    pd.testing.assert_frame_equal(done[[*data]].where(data.notna()), data)


def test_on_a_wide_file_predictors_are_chosen_for_what_they_add():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(2000, 25)), columns=[f"x{chr(97 + k)}" for k in range(25)])
    data = data.assign(**{f"twin_{chr(97 + k)}": data["xa"] + rng.normal(0, 0.05, 2000) for k in range(10)})
    data["region"], data["rooms"] = rng.integers(1, 5, 2000), rng.poisson(4, 2000)
    y = 3 * data["xa"] + 0.5 * data["xb"] + (data["region"] == 2) + 0.3 * data["rooms"] + rng.normal(size=2000)
    _, plan = first_plan(data.assign(y=y.mask(rng.random(2000) < 0.05 + 0.3 * (data["xc"] > 0))))
    chosen = steps(plan)["y"]["tree"]["predictors"]
    assert {"xb", "xc", "region", "rooms"} <= {*chosen}
    assert len(chosen) <= 6
    assert plan["columns"] == {"region": {"type": "category"}}


@pytest.mark.parametrize(
    ("wanted", "limit", "found"), [(7.849, 7.2, 7.8), (7.849, 6.5, 7), (0.131, 0.25, 0.2), (18, 17, 18)]
)
def test_thresholds_are_round(wanted, limit, found):
    assert roundest(wanted, limit) == found
