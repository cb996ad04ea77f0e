"""What each feature promises, whatever the method. A check gets the keys of a step that imputes or edits y."""

import numpy as np
import pandas as pd

import sqlimpute
from sqlimpute.plan.traits import Feature

PANEL = {"unit": "u", "period": "t"}
STEPS = {
    "sequential": {"impute": "y"},
    "weighted_sequential": {"impute": "y"},
    "random": {"impute": "y"},
    "nearest": {"impute": "y", "match": "x", "k": 3},
    "residual": {"impute": "y", "predictors": "x"},
    "brackets": {"impute": "y"},
    "compositional": {"impute": ["y", "rest", "total"], "total": "total"},
    "fractional": {"impute": "y", "max_donors": 2},
    "mean": {"impute": "y"},
    "median": {"impute": "y"},
    "ratio": {"impute": "y", "auxiliary": "x"},
    "links": {"method": "ratio", "impute": "y", **PANEL},
    "carry": {"impute": "y", **PANEL},
    "edit": {"set": {"y": "y + 1"}},
    "outliers": {"column": "y", "blank": 1.05},
    "locate": {"columns": "y"},
    "deduce": {"columns": "y"},
    "prorate": {"parts": ["y", "rest"], "total": "total + 50"},
}
OWN_RULES = {"locate": {"low": "y <= 130"}, "deduce": {"same": "y = x"}}
KINDS = 600
"""The amounts of kind 0 lie below this, and those of kind 1 above."""


def survey():
    """Twelve units in four periods. Half of them lack the last, in which the amounts are at their highest."""
    rows = pd.DataFrame([{"u": u, "t": t, "kind": u % 2} for u in range(12) for t in range(1, 5)])
    amounts = (100 + 3 * rows["u"] + 11 * rows["t"]) * (1 + 9 * rows["kind"])
    y = amounts.where((rows["t"] < 4) | (rows["u"] < 6)).astype(float)
    x = (120 + rows.index * 7 % 12) * (1 + 9 * rows["kind"])
    return rows.assign(
        id=rows.index + 1, x=x, y=y, rest=2000 - y, total=2000.0, other=rows["kind"].where(rows.index > 1)
    )


def run(keys, data=None, tables=None, before=(), **plan):
    plan = {"id": "id", "rules": OWN_RULES.get(keys["method"], {}), "step": [*before, keys], **plan}
    with sqlimpute.impute(survey() if data is None else data, plan, tables=tables) as result:
        return result.to_pandas().astype({"y": float}), result.donors.query("column == 'y'")


def changed(done):
    return set(done.loc[done["y_imp"].isin([1, 2]), "id"])


def gaps():
    return set(survey().query("y.isna()")["id"])


def assert_like_their_kind(done):
    assert changed(done) == gaps()
    assert ((done["y"] > KINDS) == (done["kind"] == 1)).all()


def where(keys):
    """No row that meets it has a value to give, so the others gave."""
    done, _ = run(keys | {"where": "u >= 8 and t = 4" if "impute" in keys else "u >= 8"}, unimputed="keep")
    assert changed(done) and changed(done) <= set(survey().query("u >= 8")["id"]) != changed(run(keys)[0])
    assert "impute" not in keys or changed(done) == {row for row in gaps() if row > 32}


def with_an_error():
    data = survey()
    data.loc[data["id"] == 35, ["y", "rest", "total"]] = 10**7, 0, 10**7
    return data


def recipients(keys):
    done, lines = run(
        keys | {"recipients": "u >= 10 and t = 4 or id = 35", "classes": "kind"}, with_an_error(), unimputed="keep"
    )
    assert changed(done) == {44, 48}
    assert done.loc[done["id"] != 35, "y"].max() < 10**4 and 35 not in set(lines["donor"])


def overwrite(keys):
    done, _ = run(keys | {"recipients": "id = 35 or y is null", "overwrite": True}, with_an_error())
    assert changed(done) == gaps() | {35} and done["y"].max() < 10**4


def classes(keys):
    done, _ = run(keys | {"classes": "kind"})
    if "impute" in keys:
        assert_like_their_kind(done)
    else:
        assert changed(done) != changed(run(keys)[0])


def tree(keys):
    done, lines = run(keys | {"tree": {"predictors": "kind", "min_cut": 3}})
    assert_like_their_kind(done)
    assert lines["class"].str.contains("node").all()


def per(keys):
    data = pd.concat([survey(), survey()]).assign(home=lambda rows: rows["id"], id=range(1, 97))
    done, _ = run(keys | {"per": "home"}, data)
    values = done.groupby("id")["y"].agg(lambda found: tuple(found.fillna(0)))
    assert values[:48].tolist() == values[48:].tolist()
    assert changed(done) and ("impute" not in keys or done["y"].notna().all())


def donor_input(keys):
    """The other file's amounts are far higher, and grow far faster."""
    other = survey().fillna({"y": 150, "rest": 1850})
    other[["y", "rest", "total"]] = other[["y", "rest", "total"]].mul(100.0 ** other["t"], axis=0)
    done, lines = run(keys | {"donor_input": "other", "classes": "kind"}, tables={"other": other})
    assert changed(done) == gaps() and set(done["id"]) == set(survey()["id"])
    assert (lines["donor_input"] == "other").all() or done.query("y_imp == 1")["y"].min() > 5000


def _capped(keys, own, plan):
    """Each recipient's cap is just under the highest value that it would get without one."""
    keys = keys | {"classes": "kind"}
    free, _ = run(keys)
    caps = free.query("y_imp == 1").groupby("id")["y"].max() - 0.5
    data = survey().assign(cap=lambda rows: rows["id"].map(caps).where(rows["u"] % 3 > 0).fillna(10**6))
    done, _ = run(keys | own, data, unimputed="keep", **plan)
    assert not (done["y"] > done["cap"]).any()
    assert changed(done) >= set(data.query("y.isna() and cap > 5000")["id"])
    is_computed = keys["method"] in ("mean", "median", "ratio")
    assert len(changed(done)) == 2 if is_computed else len(changed(done)) > 2


def require(keys):
    _capped(keys, {"require": "y <= cap"}, {})


def rules(keys):
    if "impute" in keys:
        _capped(keys, {}, {"rules": {"cap": "y <= cap"}})
    else:
        plan = {"rules": OWN_RULES[keys["method"]] | {"other": "y >= 0 and kind = 0"}, "broken_rules": "keep"}
        assert changed(run(keys | {"rules": [*OWN_RULES[keys["method"]]]}, **plan)[0]) == changed(run(keys)[0])


def _in_classes(keys):
    return keys | {"classes": "kind"} if "impute" in keys else keys


def implicates(keys):
    done, _ = run(_in_classes(keys), implicates=3)
    versions = {tuple(rows["y"].fillna(0)) for _, rows in done.groupby("implicate")}
    draws = "impute" in keys and keys["method"] not in ("mean", "median", "ratio", "carry")
    assert len(versions) > 1 if draws else versions == {tuple(run(_in_classes(keys))[0]["y"].fillna(0))}
    if "impute" in keys:
        assert_like_their_kind(done)


def cycles(keys):
    done, lines = run(_in_classes(keys), cycles=2)
    assert changed(done) == changed(run(_in_classes(keys))[0]) and set(lines["cycle"]) == {2}


def step_order(keys):
    earlier = [{"method": "random", "impute": "other"}]
    assert run(keys, before=earlier, step_order="missing_rate")[0].equals(run(keys, before=earlier)[0])


def partition(keys):
    done, _ = run(keys, partition="kind")
    if "impute" in keys:
        assert_like_their_kind(done)
    plan = {"id": "id", "rules": OWN_RULES.get(keys["method"], {}), "step": [keys], "partition": "kind"}
    total = sqlimpute.estimate(survey(), plan, total="y")["estimate"][0]
    assert np.isclose(total, (done["y"] * done.get("ImpWt", 1)).sum(), rtol=1e-12)


def donor_suffix(keys):
    done, lines = run(keys, donor_suffix="_from")
    named = done.set_index("id").filter(["y_from"]).dropna().to_dict().get("y_from", {})
    assert named == lines.set_index("recipient")["donor"].dropna().to_dict() and changed(done)


def reimpute(keys):
    design = {"cluster": "u", "reimpute": True, "count": 4}
    plan = {"id": "id", "rules": OWN_RULES.get(keys["method"], {}), "step": [keys], "design": design}
    (line,) = sqlimpute.estimate(survey(), plan, mean="y").itertuples()
    assert np.isclose(line.estimate, run(keys)[0]["y"].mean()) and line.se > 0


def after_fractional(keys):
    done, _ = run(keys, before=[{"method": "fractional", "impute": "other"}])
    assert changed(done) == changed(run(keys)[0]) and np.allclose(done.groupby("id")["FracWgt"].sum(), 1)


CHECKS = {feature: globals()[feature.name.lower()] for feature in Feature}
