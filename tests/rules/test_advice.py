"""The advice in the messages of rules, averages and donor files works when it is followed."""

import pyarrow as pa
import pytest

import sqlimpute
from tests.support import edit, step, typed

N = None
BIG = 2**54 + 2
LOCATE, DEDUCE = {"method": "locate"}, {"method": "deduce"}
PRORATE = {"method": "prorate", "parts": ["a", "b"], "total": "t"}
ADDS = {"adds": "a + b = t"}
GIVEN = step("random")("a", donor_input="donors", strict_classes="k")


def case(data, steps, words, mended, expected, donors=None, **plan):
    """`mended` has the plan's keys that follow the advice, and `expected` some columns of the result."""
    return pytest.param(data, donors, {"step": steps, **plan}, words, mended, expected, id=words)


CASES = [
    case(
        {"age": [12, 35], "x": [float("nan")] * 2}, [DEDUCE], 'if that column is empty, give it type = "text"',
        {"columns": {"x": {"type": "text"}}}, {"x": [N, "yes"]}, rules={"r": "age < 18 or x = 'yes'"},
    ),
    case(
        {"a": [N, 1], "b": [9, 1], "t": [8, 2]}, [DEDUCE], "Put a locate step first",
        {"step": [LOCATE | {"columns": "b"}, DEDUCE]}, {"b": [N, 1]}, rules=ADDS | {"sign": "a >= 0"},
    ),
    case(
        {"a": [-1], "b": [-1]}, [LOCATE | {"max_changes": 1}], "Raise max_changes",
        {"step": [LOCATE]}, {"a": [N], "b": [N]}, rules={"r": "a >= 0 and b >= 0"},
    ),
    case(
        {"a": [1], "b": [-1]}, [LOCATE | {"columns": "a"}], "let more columns change",
        {"step": [LOCATE]}, {"b": [N]}, rules={"r": "a >= 0 and b >= 0"},
    ),
    case(
        {"a": [N, 1], "b": [1, 1], "t": [3, 2]}, [DEDUCE], "a list of rules without it",
        {"step": [DEDUCE | {"rules": "adds"}]}, {"a": [2, 1]}, rules=ADDS | {"r": "a * b < 9"},
    ),
    case(
        {"a": [N, 4], "b": [1, 1], "t": [10, 5]}, [step("mean")("a", rules=False)],
        "mend them with locate, deduce or prorate",
        {"step": [step("mean")("a"), PRORATE]}, {"a": [8, 4]}, rules=ADDS,
    ),
    case(
        {"a": [N, 4], "b": [1, 1], "t": [10, 5]}, [step("mean")("a", rules=False)],
        "Impute those columns by a method that obeys",
        {"step": [step("compositional")([*"abt"], total="t")]}, {"a": [9, 4]}, rules=ADDS,
    ),
    case(
        {"a": [N, 4], "b": [1, 1], "t": [10, 5]}, [PRORATE], "Impute those in an earlier step",
        {"step": [step("mean")("a"), PRORATE]}, {"a": [8, 4]},
    ),
    case(
        {"a": [1], "b": [1], "t": [4.5]}, [PRORATE], "give the parts decimals",
        {"columns": {"a": {"decimals": 2}, "b": {"decimals": 2}}}, {"t": [4.5], "a_imp": [2]},
    ),
    case(
        {"a": [3]}, [edit(a="a / 2")], "If rounding is meant, use round()",
        {"step": [edit(a="round(a / 2)")]}, {"a": [2]},
    ),
    case(
        {"a": [BIG]}, [edit(a="a / 2")], "cast the expression to BIGINT",
        {"step": [edit(a="cast(a / 2 as BIGINT)")]}, {"a": [2**53]},
    ),
    case({"a": [BIG]}, [edit(a="a / 2")], "divide with //", {"step": [edit(a="a // 2")]}, {"a": [2**53 + 1]}),
    case(
        {"a": [BIG]}, [edit(m="median(a)") | {"by": []}], "write cast(a as double)",
        {"step": [edit(m="median(cast(a as double))") | {"by": []}]}, {"m": [2.0**54]},
    ),
    case(
        {"a": pa.array([100, N], pa.int8()), "z": [1, 3]}, [step("ratio")("a", auxiliary="z")], "as a double",
        {"step": [edit(x="cast(a as double)"), step("ratio")("x", auxiliary="z")]}, {"x": [100, 300]},
    ),
    case(
        {"a": [N, 5.0], "z": [N, 1]}, [step("ratio")("a", auxiliary="z")], "auxiliary",
        {"step": [step("mean")("z"), step("ratio")("a", auxiliary="z")]}, {"a": [5, 5]},
    ),
    case(
        {"a": [N, 5.0], "u": [1, 2], "p": [1, 1], "z": [2, 1]}, [step("ratio")("a", unit="u", period="p")],
        "Give an auxiliary to start from",
        {"step": [step("ratio")("a", unit="u", period="p", auxiliary="z")]}, {"a": [10, 5]},
    ),
    case(
        {"k": [1, 2]}, [GIVEN], 'give it type = "text"', {"columns": {"k": {"type": "text"}}}, {"a": [7, 4]},
        donors={"k": ["1", "2"], "a": [7, 4]},
    ),
    case(
        {"k": [1, 2]}, [GIVEN], 'if amounts, type = "number"', {"columns": {"k": {"type": "number"}}}, {"a": [7, 4]},
        donors={"k": ["1", "2"], "a": [7, 4]},
    ),
    case(
        {"k": [1, 1]}, [GIVEN], 'set donors = "a_imp = 0"', {"step": [GIVEN | {"donors": "a_imp = 0"}]}, {"a": [7, 7]},
        donors={"k": [1, 1], "a": [7, 4], "a_imp": [0, 1]},
    ),
    case(
        {"k": [1, 2]}, [GIVEN], "To let it hold fractions", {"columns": {"k": {"decimals": 2}}}, {"a": [7, 4]},
        donors={"k": [1, 2, 2.5], "a": [7, 4, 0]},
    ),
]  # fmt: skip


@pytest.mark.parametrize(("data", "donors", "plan", "words", "mended", "expected"), CASES)
def test_advice_works(data, donors, plan, words, mended, expected):
    def run(plan):
        return sqlimpute.impute(pa.table(data), plan, tables=donors and {"donors": pa.table(donors)})

    try:
        message = "".join(run(plan).warnings)
    except sqlimpute.SqlimputeError as error:
        message = str(error)
    assert words in message
    with run(plan | mended) as result:
        assert result.to_arrow().select(list(expected)).to_pydict() == expected
        assert words not in "".join(result.warnings)


def test_members_too_long_to_share_can_be_rounded_first():
    data = typed("decimal(38, 10)", a=["5000000000.0000000001", N], b=[0, 1], t=["5000000000.0000000001", 3])
    steps = [step("compositional")([*"abt"], total="t")]
    with pytest.raises(sqlimpute.PlanError, match="Let an earlier edit round the members"):
        sqlimpute.impute(data, {"step": steps})
    rounding = edit(a="round(a, 2)", t="round(t, 2)")
    assert sqlimpute.impute(data, {"step": [rounding, *steps]}).to_arrow()["a"][1].as_py() == 2
