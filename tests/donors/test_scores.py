"""tree.score, tree.sketch, and the warning of drift."""

import numpy as np
import pandas as pd
import pytest

from tests.support import columns, edit, impute, refusal, replay, thorough, weighted

SCORED = {"predictors": ["a", "b", "c"], "score": True}


def sample(seed=0, rows=300):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"a": rng.normal(size=rows), "b": rng.normal(size=rows), "c": rng.choice([*"pqr"], rows)})
    y = data["a"] + data["b"] + (data["c"] == "q") + rng.normal(0, 0.3, rows)
    return data.assign(w=rng.uniform(1, 9, rows), y=y.mask(rng.random(rows) < 0.3), b=data["b"].mask(data.index < 9))


@pytest.mark.parametrize(("seed", "use_weights", "is_number"), [(0, False, True), (1, True, True), (2, False, False)])
def test_a_score_serves_as_a_column_of_predictions_would(seed, use_weights, is_number):
    data = sample(seed)
    is_donor = data["y"].notna()
    if not is_number:
        data["y"] = pd.Series(np.where(data["y"] > -0.5, "high", "low")).where(is_donor)
    b = data["b"].fillna(data["b"][is_donor].mean())
    x = np.c_[np.ones(len(data)), data["a"], b, data["c"] == "q", data["c"] == "r"]
    y = (data["y"] if is_number else data["y"] == "high").to_numpy(float)
    root = np.sqrt(data["w"].to_numpy()) if use_weights else np.ones(len(data))
    fitted = x @ np.linalg.lstsq((x * root[:, None])[is_donor], (y * root)[is_donor], rcond=None)[0]
    trees = SCORED, {"predictors": ["a", "b", "c", "fitted"]}
    ours, literal = (
        columns(data.assign(fitted=fitted), weighted("y", tree=tree | {"use_weights": use_weights}), weight="w")["y"]
        for tree in trees
    )
    assert ours == literal
    assert ours != columns(data, weighted("y", tree=SCORED | {"score": False}), weight="w")["y"]


def test_each_implicate_fits_its_own_resample_and_all_replay():
    data = sample()
    with impute(data, weighted("y", tree=SCORED), implicates=3) as result:
        assert replay(result.sql, data=data)["y"] == result.to_arrow()["y"].to_pylist()
        assert len({*result.sql.split("('[")[1].split("]")[0].split(", ")}) == 3
        assert result.reports["tree"]["rule"].str.contains("score of y").any()
        first_two = result.to_arrow()["y"].to_pylist()[:600]
    assert first_two == columns(data, weighted("y", tree=SCORED), implicates=2)["y"]


@pytest.mark.parametrize("has_score", [thorough(False), True])
def test_a_sketch_is_grown_on_a_sample_in_the_earlier_cycles_only(has_score):
    data, tree = sample(rows=900), SCORED | {"score": has_score, "sketch": 200}
    with impute(data, weighted("y", tree=tree), weighted("b", classes="y > 0"), cycles=2) as result:
        assert replay(result.sql, data=data)["y"] == result.to_arrow()["y"].to_pylist()
        early, last = (part.split(";")[0] for part in result.sql.split("the tree, grown on ")[1:])
    assert 160 < int(early.split()[0]) < 240 and int(last.split()[0]) == data["y"].count()
    assert ('when "a" ' in early) != has_score
    alone = [columns(data, weighted("y", tree=tree | {"sketch": size}), cycles=2)["y"] for size in (200, 300)]
    assert alone[0] == alone[1] == columns(data, weighted("y", tree=SCORED | {"score": has_score}), cycles=2)["y"]


def test_each_implicate_has_its_own_sketch_however_many_there_are():
    steps = weighted("y", tree=SCORED | {"sketch": 60}), weighted("b", tree={"predictors": "y", "sketch": 60})
    few, more = (columns(sample(), *reversed(steps), cycles=2, implicates=count)["y"] for count in (2, 3))
    assert few == more[:600]


def test_a_sketch_that_cant_serve_is_named():
    assert "at least 40" in refusal(sample(), weighted("y", tree=SCORED | {"sketch": 39}), cycles=2)
    assert any("sketch does nothing" in text for text in impute(sample(), weighted("y", tree={"sketch": 40})).warnings)


def test_too_many_predictors_are_refused():
    data = {f"x{number}": [1, 2, 3] for number in range(61)} | {"y": [1, 2, None]}
    assert "up to 60 predictors" in refusal(data, weighted("y", tree={"score": True}))


@pytest.mark.parametrize("drifts", [True, False])
def test_a_mean_that_still_moves_is_warned_about(drifts):
    data = sample(rows=1000)
    step = weighted("y", classes="c", cycle={"later": {"donors": "y < 0.5 or is_open"}})
    marker = edit(is_open="false") | {"cycle": {"5": {"set": {"is_open": str(drifts)}}}}
    with impute(data, marker, step, cycles=5) as result:
        assert any("more than the draws explain" in warning for warning in result.warnings) == drifts
