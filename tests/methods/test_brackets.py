from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

import sqlimpute
from tests.oracles.brackets import literal_impute
from tests.support import CASES, columns, deck, edit, impute, no_donor, refusal, replay, step, thorough, trying

N = None
brackets = step("brackets")
POINTS = [500, 1000, 1500]
ANSWERS = ["a1", "a2", "a3"]


def summary(result, name="y"):
    return list(zip(*(result[name + suffix] for suffix in ("", "_s", "_d", "_e", "_t")), strict=True))


@trying(12)
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(3, 80),
    procedure=st.sampled_from(["median", "hotdeck", "score", "mixed"]),
)
def test_equals_a_literal_version_and_stays_inside_the_brackets(seed, size, procedure):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    people = [{"y": 700.0, "c": 1, "x": 0, "answers": [N] * 3}, {"y": 1200.0, "c": 1, "x": 9, "answers": [N] * 3}]
    for _ in range(size):
        truth = float(pick(0, 500, *rng.integers(1, 2000, 4)))
        answers = [pick(N, N, 8, 9, *[1 if truth < point else 5] * 8, 1, 3, 5) for point in POINTS]
        people.append(
            {
                "y": pick(truth, N, 9999.0),
                "c": pick(1, 1, 1, 5, 8, N),
                "x": pick(0, 1, 2, 3),
                "answers": pick(answers, answers, [N] * 3),
            }
        )
    people = [person | {"id": number} for number, person in enumerate(people, 1)]
    data = {name: [person[name] for person in people] for name in "ycx"}
    data |= {name: pa.array([person["answers"][k] for person in people], pa.int8()) for k, name in enumerate(ANSWERS)}
    keys = {"control": "c", "top": 9996, "points": POINTS, "answers": ANSWERS, "procedure": procedure}
    result = impute(
        data, brackets("y", name="y", predictors="x" if procedure in ("score", "mixed") else N, **keys), seed=seed
    )
    found = summary(result.to_arrow().to_pydict())
    assert found == literal_impute(people, POINTS, 9996, procedure, seed)
    assert all((d is None or amount > d) and (e is None or amount < e) for amount, _, d, e, _ in found if d != e)
    assert len(result.donors) == sum(amount != person["y"] for (amount, *_), person in zip(found, people, strict=True))


def test_the_four_reports_and_the_flags():
    data = pd.read_csv(CASES / "brackets-codes" / "input.csv")
    data.loc[15] = [16, 9999, 1, 1, 5, N]
    keys = {"procedure": "median", "control": "has_ssi", "top": 9996, "points": POINTS, "answers": ["b1", "b2", "b3"]}
    result = impute(data, brackets("ssi", **keys))
    reports = result.reports
    assert reports["dataflag"][["id", "answers"]].values.tolist() == [[16, "b1 = 1.0, b2 = 5.0, b3 = NULL"]]
    assert "contradict each other for 1 person (row 16)" in result.warnings[0]
    assert reports["meanbrkt"].set_index("s").loc["815", ["n", "mean", "min", "max"]].tolist() == [1, 752, 752, 752]
    assert reports["compare1"].iloc[0, 1:].tolist() == pytest.approx([7, 5952 / 7, 752, 7, 6108 / 7, 752, 1])
    assert reports["compare2"].iloc[0, 2:13].tolist() == [16, 1, 1, 0, 7, 2, 1, 1, 3, 0, 0]
    assert result.to_pandas()["ssi_imp"].tolist() == [0, 2, 0, 1, 0, 0, 0, 0, 2, 1, 1, 2, 1, 1, 0, 1]


def test_lower_and_upper_are_inclusive():
    data = {"y": [10, 20, N, N, N, N, N], "lo": [N, N, 10, 11, 7, 30, N], "hi": [N, N, 19, 20, 7, 99999, 4]}
    result = impute(data, brackets("y", lower="lo", upper="hi", top=9999))
    assert summary(result.to_arrow().to_pydict())[2:] == [
        (10, N, 10, 19, 3),
        (20, N, 11, 20, 3),
        (7, N, 7, 7, 3),
        (31, N, 30, N, 5),
        (2, N, N, 4, 4),
    ]
    assert result.donors["how"].tolist() == ["donor", "donor", "about", "above bracket", "midpoint"]
    assert "no donor's amount lies in the bracket for 2 people" in result.warnings[0]


def test_the_summary_is_text_past_18_points():
    data = {"y": [25, N]} | {f"a{k}": [N, 5 if k < 2 else 1] for k in range(20)}
    result = columns(data, brackets("y", points=list(range(10, 210, 10)), answers=list(data)[1:]))
    assert summary(result) == [(25, "-1", 25, 25, 2), (25, "1" * 18 + "55", 20, 30, 3)]


def test_negative_amounts_need_a_lower_bottom():
    data = {"y": [-50, 70, N], "a": [N, N, 1]}
    assert "below bottom for 1 person (row 1)" in impute(data, brackets("y")).warnings[0]
    assert columns(data, brackets("y", bottom=-1000, points=[0], answers="a"))["y"] == [-50, 70, -50]


def test_weights_count_in_medians_and_fits():
    data = {"y": [10, 20, 90, N], "x": [1, 2, 3, 4], "w": [1, 2, 3, 1]}
    assert columns(data, brackets("y", procedure="median"))["y"][3] == 20
    assert columns(data, brackets("y", procedure="median"), weight="w")["y"][3] == 55
    for transform, response in ((N, [10, 20, 90]), ("log", np.log([10, 20, 90]))):
        report = impute(data, brackets("y", predictors="x", transform=transform), weight="w").reports["regression"]
        assert report["coefficient"][::-1].tolist() == pytest.approx(
            np.polyfit([1, 2, 3], response, 1, w=np.sqrt([1, 2, 3]))
        )


def test_logistic_ownership_equals_scikit_learns():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=400), "g": rng.random(400) < 0.5, "w": rng.uniform(1, 3, 400)})
    owns = rng.random(400) < 1 / (1 + np.exp(-2 * data["x"] - data["g"]))
    data = data.assign(c=np.where(owns, 1, 2), y=np.where(owns, 5.0, np.nan))
    data.loc[:19, ["c", "y"]] = [-8, np.nan]
    keys = {"control": "c", "control_codes": {"yes": 1, "no": 2}, "predictors": ["x", "g"], "ownership": "logistic"}
    result = impute(data, brackets("y", **keys), weight="w", columns={"c": {"missing": [-8]}})
    model = LogisticRegression(C=np.inf, tol=1e-10).fit(data[["x", "g"]][20:], owns[20:], data["w"][20:])
    ours = result.reports["regression"].query("response == 'ownership of y'")["coefficient"]
    assert ours.tolist() == pytest.approx([*model.intercept_, *model.coef_[0]], rel=1e-5)
    done = result.to_pandas()
    assert (set(done["y_t"][:20]), set(done["y"][:20]), set(done["c"][:20])) == ({7}, {0, 5}, {-8})
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_classes_trees_universes_and_cycles():
    data = {"g": [1, 2, 1, 2, 3, N], "asked": [1, 1, 1, 1, 1, 0], "y": [10, 90, N, N, N, 5]}
    for keys in ({"classes": "g"}, {"tree": {"predictors": "g", "min_cut": 1}}):
        result = impute(data, brackets("y", universe="asked = 1", **keys), cycles=2)
        found = result.to_arrow().to_pydict()
        assert (found["y"][:4], found["y"][5], found["y_t"]) == ([10, 90, 10, 90], N, [2, 2, 6, 6, 6, N])
        assert replay(result.sql, data=pa.table(data)) == found


def test_an_imputed_amount_doesnt_donate_and_an_invalid_one_isnt_kept():
    data = {"k": [1, 2, 3], "y": [5, N, 9999]}
    steps = deck("y", recipients="k = 2"), brackets("y", top=9996, donors="k = 2")
    assert "1 row has no donor" in no_donor(data, *steps)
    assert columns(data, *steps, unimputed="keep")["y"] == [5, 5, N]


def test_a_recipient_without_its_predictor_goes_by_hot_deck():
    result = impute({"x": [1, 2, N], "y": [5, 6, N]}, brackets("y", predictors="x"))
    assert result.donors["how"].tolist() == ["donor"]
    assert "missing for 1 person (row 3)" in result.warnings[0]


def boxes(has_spouse):
    """The layouts of Boxes 6 to 9."""
    data = {"hhid": [1, 1, 2, 2, 3, 4, 5, 5, 6], "pn": [1, 2, 1, 2, 1, 1, 1, 2, 1]}
    data |= {
        "age1": [1, 1, 0, 0, 0, 0, 0, 0, 0],
        "age2": [0, 0, 0, 1, 0, 1, 1, 0, 1],
        "age3": [0, 0, 0, 0, 1, 0, 0, 1, 0],
    }
    data |= {
        "educ1": [0, 0, 1, 0, 0, 0, 1, 0, 0],
        "educ2": [0, 1, 0, 1, 1, 0, 0, 1, 0],
        "educ3": [1, 0, 0, 0, 0, 1, 0, 0, 1],
    }
    data |= {"male": [1, 0, 0, 1, 0, 1, 1, 0, 0], "marst": [1, 1, 1, 1, 0, 0, 1, 1, 0]}
    if not has_spouse:
        data |= {"rssi": [100, N, 500, 9999, N, 752, 600, 800, N], "rssicon": [1, 5, 1, 1, 8, 1, 1, 1, 9]}
        return data | {f"rssi{k}": [N, N, N, code, N, N, N, N, N] for k, code in enumerate((5, 1, 8), 1)}
    data |= {"finr": [1, 0, 1, 0, 1, 1, 0, 1, 1], "rssi": [100, 100, 500, 500, N, N, 600, 600, N]}
    data |= {"rssicon": [1, 1, 1, 1, 8, 8, 1, 1, 9], "spssi": [N, N, 9999, 9999, 752, N, 800, 800, N]}
    data |= {"spssicon": [5, 5, 1, 1, 1, N, 1, 1, 9]} | {f"rssi{k}": [N] * 9 for k in (1, 2, 3)}
    return data | {f"spssi{k}": [N, N, code, code, N, N, N, N, N] for k, code in enumerate((5, 1, 8), 1)}


SPOUSE = {"impute": "spssi", "control": "spssicon", "answers": ["spssi1", "spssi2", "spssi3"]}
SPOUSE |= {"household": "hhid", "respondent": "finr"}
SSI = brackets("rssi", control="rssicon", top=9996, points=POINTS, answers=["rssi1", "rssi2", "rssi3"])


@pytest.mark.parametrize("has_spouse", [False, True])
@pytest.mark.parametrize("procedure", ["median", "hotdeck", "score", "mixed"])
@pytest.mark.sampled(3)
def test_the_layouts_of_boxes_6_to_9(procedure, has_spouse):
    data = boxes(has_spouse)
    keys = {"procedure": procedure, "predictors": list(data)[2:10] if procedure in ("score", "mixed") else N}
    result = impute(data, {**SSI, **keys, "spouse": SPOUSE if has_spouse else N}, id=["hhid", "pn"])
    found = result.to_arrow().to_pydict()
    assert replay(result.sql, data=pa.table(data)) == found
    assert N not in found["rssi"]
    if not has_spouse:
        assert found["rssi_t"] == [2, 2, 2, 3, 7, 2, 2, 2, 7]
        assert found["rssi"][3] in (600, 752, 800)
        return
    spouses = summary(found, "spssi")
    assert spouses[0] == spouses[1] == (0, -1, 0, 0, 2)
    assert spouses[2] == spouses[3] in [(amount, 815, 500, 1000, 3) for amount in (600, 752, 800)]
    assert spouses[4:6] == [(752, -1, 752, 752, 2), (0, -2, -1, -1, 1)]
    assert spouses[8][4] == 7
    assert result.reports["compare2"]["n"].tolist() == [6, 6]


def test_spouses_share_one_pool_and_use_their_own_predictors():
    data = {"home": [1, 1, 2, 2], "r": [True, False, False, True], "x": [1, 9, 9.5, 1.5]}
    data |= {"mine": [10, 10, N, N], "theirs": [90, N, N, N]}
    keys = {"impute": "theirs", "household": "home", "respondent": "r"}
    result = impute(data, brackets("mine", predictors="x", spouse=keys))
    assert result.to_arrow().select(["mine", "theirs"]).to_pydict() == {"mine": [10] * 4, "theirs": [90] * 4}
    assert result.donors["how"].tolist() == ["household"] + ["score"] * 4
    crossed = impute(data | {"x": [1, 9, 1.5, 9.5]}, brackets("mine", predictors="x", spouse=keys)).donors[1:3]
    assert crossed[["column", "value", "donor", "donor_column"]].values.tolist() == [
        ["mine", "90", 2, "theirs"],
        ["theirs", "10", 1, "mine"],
    ]


@pytest.mark.parametrize(
    ("keys", "change", "message"),
    [
        ({"points": [500, 1500, 1000]}, {}, "points should increase, and 1000 follows 1500"),
        ({"points": [500, 1000]}, {}, "one column for each of the 2 points, and names 3"),
        ({}, {"rssi2": [N] * 8 + [4]}, '"rssi2" has the unknown code 4 in 1 row (row 9)'),
        ({}, {"rssicon": [2, 2] + [1] * 7}, '"rssicon" has the unknown code 2 in 2 rows (rows 1, 2)'),
        ({}, {"hhid": [1, 1, 2, 2, 3, 5, 5, 5, 6]}, "household 5 has more than two people"),
        ({}, {"finr": [1, 1, 1, 0, 1, 1, 0, 1, 1]}, "household 1 has two respondents"),
        ({}, {"finr": [1, 0, 1, 0, 0, 1, 0, 1, 1]}, "household 3 has no respondent"),
        ({}, {"rssi": [100, 7, 500, 500, N, N, 600, 600, N]}, 'household 1 has two rows that disagree on "rssi"'),
        ({}, {"rssi_t": [1] * 9}, 'adds the column "rssi_t"'),
        ({"procedure": "score"}, {}, "needs predictors or score"),
        ({"procedure": "median", "predictors": "male"}, {}, "uses no predictors"),
        ({"transform": "log"}, {}, "transform needs predictors"),
        ({"lower": "male"}, {}, "either by points"),
        ({"impute": ["rssi", "male"]}, {}, "takes one amount"),
    ],
)
def test_refusals(keys, change, message):
    assert message in refusal(boxes(True) | change, {**SSI, "spouse": SPOUSE, **keys})


@pytest.mark.parametrize("amounts", [25, thorough(100)])
def test_many_amounts_through_defaults(amounts):
    data = {f"y{k}": [k + 1, 9999] for k in range(amounts)}
    result = columns(data, *map(brackets, data), defaults={"brackets": {"top": 9996, "procedure": "median"}})
    assert all(result[name] == [values[0]] * 2 for name, values in data.items())


def test_spouses_with_a_tree_and_a_universe():
    data = {"h": [1, 1, 2, 2], "r": [1, 0, 1, 0], "age": [70, 50, 70, 50], "a": [10, 10, N, N], "b": [5, 5, N, N]}
    keys = brackets("a", spouse={"impute": "b", "household": "h", "respondent": "r"})
    result = columns(data, {**keys, "tree": {"predictors": "age", "min_cut": 1}})
    assert (result["a"], result["b"]) == ([10] * 4, [5] * 4)
    assert "one row inside the universe and one outside" in refusal(data, {**keys, "universe": "age > 65"})


def test_a_float_amount_on_a_point_isnt_above_it():
    data = {"y": pa.array([0.1, N, 0.5], pa.float32()), "a": [N, 5, N]}
    assert columns(data, brackets("y", points=[0.1], answers="a", procedure="median"))["y"][1] == 0.5


@pytest.mark.parametrize("keys", [{}, {"points": [0.01], "answers": "a"}], ids=["plain", "bracketed"])
@pytest.mark.parametrize("amount", [2**53 + 1, Decimal("1234567890123456.78"), Decimal("0.123456789012345678")])
def test_a_donors_amount_keeps_all_its_digits(amount, keys):
    assert columns({"y": [amount, N], "a": [N, 5]}, brackets("y", **keys))["y"] == [amount, amount]


def test_the_classes_report_keeps_the_two_stages_apart():
    result = impute({"c": [1, 1, 8, 1], "y": [10, 20, N, N]}, brackets("y", control="c", donors="y is not null"))
    assert result.reports["classes"]["recipients"].tolist() == [1, 2]


def test_a_step_sees_the_history_of_the_columns_that_it_names():
    data = {"g": [1, N, 1, 1], "h": [1, 1, 2, 1], "y": [10, 20, 30, N]}
    before = deck("g"), edit(kind="g + 1"), edit(h="1")
    done = columns(data, *before, brackets("y", strict_classes="kind", donors="reported(h) = 1", procedure="median"))
    assert done["y"] == [10, 20, 30, 10]


def test_a_person_whose_neighbour_fails_takes_the_next_in_line_inside_the_bracket():
    data = {"y": [600, 700, 800, 900, 1200, N], "x": [1, 2, 3, 4, 5, 9], "a": [N] * 5 + [1], "cap": [9999] * 5 + [750]}
    keys = brackets("y", points=[1000], answers="a", score="x", procedure="score")
    assert columns(data, keys)["y"][5] == 900
    result = impute(data, keys, rules={"cap": "y <= cap"})
    assert result.donors[["value", "donor", "distance"]].values.tolist() == [["700", 2, 7]]
    assert "no donor that meets require" in no_donor(data, keys | {"require": "y > 1000 or y < cap - 700"})


def test_it_widens_for_a_rule_and_an_owner_is_never_given_a_zero_that_breaks_one():
    data = {
        "g": [1, 1, 2, 1],
        "y": [900, 0, 40, N],
        "c": [1, 5, 1, 8],
        "most": [999, 999, 999, 50],
        "least": [0, 0, 0, 1],
    }
    for seed in range(4):
        done = columns(
            data, brackets("y", control="c", classes="g"), rules={"in": "y between least and most"}, seed=seed
        )
        assert summary(done)[3] == (40, 0, N, N, 7)


COUPLES = {"home": [1, 2, 3, 4, 4], "first": [1, 1, 1, 1, 0], "y": [10, 80, 20, N, N], "z": [70, 5, 90, N, N]}
PARTNER = {"impute": "z", "household": "home", "respondent": "first"}


@pytest.mark.parametrize("keys", [{"require": "y + z <= 25"}, {}])
def test_a_rule_on_both_spouses_amounts_holds(keys):
    rules = {} if keys else {"sum": "y + z <= 25 or home < 4", "signs": "y >= 0 and z >= 0"}
    for seed in range(4):
        done = columns(COUPLES, brackets("y", spouse=PARTNER, **keys), rules=rules, seed=seed, unimputed="keep")
        assert done["y"][3:] == done["y"][3:4] * 2 and done["y"][3]
        assert None in (done["y"][3], done["z"][3]) or done["y"][3] + done["z"][3] <= 25


def test_spouse_goes_with_per():
    plain = columns(COUPLES, brackets("y", spouse=PARTNER))
    assert columns(COUPLES, brackets("y", spouse=PARTNER, per="home")) == plain
    twice = {name: values * 2 for name, values in COUPLES.items()}
    done = columns(twice, brackets("y", spouse=PARTNER, per=["home", "first"]))
    assert done == {name: values * 2 for name, values in plain.items()}


def test_evaluate_hides_an_amount_in_both_rows_of_a_household():
    data = {"home": [*range(8)] * 2, "first": [1] * 8 + [0] * 8, "y": [*range(1, 9)] * 2, "z": [*range(101, 109)] * 2}
    scores = sqlimpute.evaluate(
        pa.table(data), {"step": [brackets("y", spouse=PARTNER)]}, columns="y", mask=2, repeats=2
    )
    assert scores[["hidden", "unscored"]].values.tolist() == [[4, 0]] and scores["mean_error"][0] >= 1


def test_a_donor_file_says_who_owns_and_gives_amounts_inside_the_bracket():
    data = pa.table({"y": pa.array([N, N, N, 1], pa.int64()), "c": [1, 1, 8, 1], "a": [1, 5, N, N]})
    plan = {"step": [brackets("y", control="c", points=[1000], answers="a", donor_input="other")]}
    other = pa.table({"y": [500, 2000, N], "c": [1, 1, 1]})
    done = sqlimpute.impute(data, plan, tables={"other": other}).to_arrow().to_pydict()
    assert done["y"][:2] == [500, 2000] and done["y"][2] in (500, 2000) and done["y_t"] == [4, 5, 7, 2]


def test_a_row_that_where_leaves_out_gets_nothing_by_rule_either():
    data = {"y": [7, N, N, N, N], "c": [1, 5, 5, 1, 1], "due": [0, 1, 0, 1, 0]}
    result = impute(data, brackets("y", control="c", where="due = 1"))
    assert result.to_arrow()["y"].to_pylist() == [7, 0, N, 7, N]
    assert "2 rows that where leaves out" in result.warnings[0]
