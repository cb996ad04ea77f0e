"""`original` and `donor_suffix`."""

import pandas as pd
import pytest

import sqlimpute
from tests.support import cli, columns, deck, edit, example, impute, refusal, replay, step, weighted

DATA = {"n": ["a", "b", "c", "d"], "home": [1, 1, 2, 3], "y": [5, None, None, 7], "x": [1, 2, 3, 4]}


def test_implicate_0_lacks_what_was_imputed_or_follows_from_it():
    steps = [weighted("y"), edit(z="y + x", x="x * 10")]
    plain, found = (pd.DataFrame(columns(DATA, *steps, implicates=3, original=original)) for original in (False, True))
    first = found.query("implicate == 0")
    assert first["y"].isna().tolist() == first["z"].isna().tolist() == [False, True, True, False]
    assert (first["y_imp"].tolist(), first["x"].tolist()) == ([0, 3, 3, 0], [10, 20, 30, 40])
    assert found.iloc[4:].to_numpy().tolist() == plain.to_numpy().tolist()


def test_original_needs_implicates():
    assert "implicates" in refusal(DATA, weighted("y"), original=True)


def test_a_frames_index_comes_back_with_implicate_0():
    found = impute(pd.DataFrame(DATA).set_index("n"), weighted("y"), implicates=2, original=True).to_pandas()
    assert found.index.tolist() == list("abcd") * 3


@pytest.mark.parametrize(
    ("keys", "plan"),
    [
        (deck("y"), {}),
        (weighted("y"), {"implicates": 3}),
        (weighted("y", tree=True), {"cycles": 2}),
        (weighted("y", per="home"), {}),
        (step("nearest")("y", match="x"), {"implicates": 2, "original": True}),
    ],
)
def test_donor_columns_agree_with_the_audit(keys, plan):
    with impute(pd.DataFrame(DATA), keys, id="n", donor_suffix="_from", **plan) as result:
        found, donors = result.to_pandas(), result.donors
        assert replay(result.sql, data=pd.DataFrame(DATA)) == result.to_arrow().to_pydict()
    imputed = found.query("y_imp == 1")
    assert imputed["y_from"].tolist() == donors.query("how != 'member'")["donor"].tolist()
    assert imputed["y"].tolist() == [{"a": 5, "b": 5, "d": 7}[name] for name in imputed["y_from"]]
    assert found.query("y_imp != 1")["y_from"].isna().all()


def test_a_donor_from_another_file_has_that_files_id():
    plan = {"id": "n", "donor_suffix": "_from", "step": [weighted("y", donor_input="old", donor_id="key")]}
    found = sqlimpute.impute(pd.DataFrame(DATA), plan, tables={"old": pd.DataFrame({"key": [77], "y": [1]})})
    assert found.to_arrow()["y_from"].to_pylist() == [None, "77", "77", None]


def test_a_name_that_is_taken_is_refused():
    assert "y_from" in refusal({**DATA, "y_from": [1] * 4}, deck("y"), donor_suffix="_from")


def test_both_verify_and_explain(tmp_path):
    plan = example("households", tmp_path) / "plan.toml"
    text = plan.read_text().replace('order = ["income", "rent"]', "")
    plan.write_text(text.replace("seed = 2026", 'implicates = 2\noriginal = true\ndonor_suffix = "_from"'))
    assert cli("run", plan, "--audit", tmp_path / "audit").exit_code == 0
    assert cli("verify", tmp_path / "audit").exit_code == 0
    row = pd.read_csv(plan.with_name("households_imputed.csv")).query("income_imp == 1").iloc[0]
    assert f"{row['income_from']:.0f}" in cli("explain", tmp_path / "audit", "--id", row["serial"]).stdout
