"""Every method with every feature. Its traits say whether the pair must work, or be refused with a reason."""

import jsonschema
import pytest

import sqlimpute
from sqlimpute.engine.refusals import declared, offers, refused_key
from sqlimpute.engine.schema import plan_schema
from sqlimpute.methods import METHODS
from sqlimpute.methods.links import Links
from sqlimpute.plan.traits import Feature
from tests.methods.features import CHECKS, STEPS
from tests.support import ROOT

KINDS = {**METHODS, "links": Links}
REFUSED_KEYS = {"max_uses": 2, "order": "x", "by": "u"}


def keys_of(name):
    return {"method": name} | STEPS[name]


def test_every_method_has_its_keys_here():
    assert set(STEPS) == set(KINDS)


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        pytest.param(name, feature, id=f"{name}-{feature.name.lower()}")
        for name, method in KINDS.items()
        for feature in Feature
        if offers(method, feature) and all(found.key or found.feature is not feature for found in declared(method))
    ],
)
@pytest.mark.sampled(2)
def test_a_pair_that_isnt_refused_keeps_the_features_promise(name, feature):
    CHECKS[feature](keys_of(name))


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        pytest.param(name, found, id=f"{name}-{found.feature.name}")
        for name in METHODS
        for found in declared(METHODS[name])
    ],
)
def test_a_refusal_gives_its_reason(name, refusal):
    own = {refusal.key: refusal.value or REFUSED_KEYS[refusal.key]} if refusal.key else {}
    with pytest.raises(sqlimpute.PlanError) as raised:
        CHECKS[refusal.feature](keys_of(name) | own)
    assert f"can't go with {refusal.feature.value}, because {refusal.reason}." in str(raised.value)


def test_the_schema_offers_just_the_keys_that_can_be_used():
    validator = jsonschema.Draft202012Validator(plan_schema())
    values = {Feature.OVERWRITE: True, Feature.TREE: True, Feature.RULES: True}
    for name, method in METHODS.items():
        assert validator.is_valid({"step": [keys_of(name)]})
        for feature in (feature for feature in Feature if feature.is_key_of_step):
            is_usable = offers(method, feature) and feature.value not in method.TRAITS.refused_keys
            assert (
                validator.is_valid({"step": [keys_of(name) | {feature.value: values.get(feature, "x")}]}) == is_usable
            )


def feature_table():
    lines, reasons = [], {}
    for name, method in METHODS.items():
        refusals = declared(method)
        cells = []
        for feature in Feature:
            found = [refusal for refusal in refusals if refusal.feature is feature]
            notes = {reasons.setdefault(refusal.reason, len(reasons) + 1) for refusal in found}
            keys = " or ".join(f"`{refused_key(refusal)}`" for refusal in found if refusal.key)
            refused = f"{f'not with {keys}' if keys else 'no'} ({', '.join(map(str, sorted(notes)))})"
            cells.append(refused if found else "yes" if offers(method, feature) else "")
        lines.append((f"`{name}`", dict(zip(Feature, cells, strict=True))))
    tables = []
    for is_key_of_step in (True, False):
        features = [feature for feature in Feature if feature.is_key_of_step == is_key_of_step]
        heads = [f"After {found.value}" if " " in found.value else f"`{found.value}`" for found in features]
        rows = [["Method", *heads], ["---"] * (len(heads) + 1)]
        rows += [[name, *(cells[feature] for feature in features)] for name, cells in lines]
        tables.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    notes = "\n".join(f"{number}. It is refused because {reason}." for reason, number in reasons.items())
    return f"## Keys of a step\n\n{tables[0]}\n\n## Keys of the plan\n\n{tables[1]}\n\n{notes}\n"


def test_the_manual_has_the_golden_table_of_features(request):
    page = ROOT / "docs" / "features.md"
    wanted = page.read_text(encoding="utf-8").partition("## Keys of a step")[0] + feature_table()
    if request.config.getoption("--update-golden"):
        page.write_text(wanted, encoding="utf-8")
    assert page.read_text(encoding="utf-8") == wanted
