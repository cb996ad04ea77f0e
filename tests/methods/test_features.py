"""Every method with every feature. Its traits say whether the pair must work, or be refused with a reason."""

import jsonschema
import pytest

import sqlimpute
from sqlimpute.engine.refusals import declared, offers
from sqlimpute.engine.schema import plan_schema
from sqlimpute.methods import METHODS
from sqlimpute.methods.links import Links
from sqlimpute.plan.traits import Feature
from tests.methods.features import CHECKS, STEPS

KINDS = METHODS | {"links": Links}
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
