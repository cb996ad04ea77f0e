"""Which features go with which methods, by the methods' own traits."""

from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import in_toml
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import DonorKeys
from sqlimpute.plan.traits import Feature, Refusal

_ONE_DONOR = Refusal(Feature.AFTER_FRACTIONAL, "it would treat each of a unit's rows as a unit of its own")


def declared(method: type[Method]) -> list[Refusal]:
    is_single = issubclass(method, DonorKeys) and not method.TRAITS.adds_rows
    return [*method.TRAITS.refusals, *([_ONE_DONOR] if is_single else [])]


def offers(method: type[Method], feature: Feature) -> bool:
    """A method that imputes nothing has no use for the keys about donors."""
    return not feature.is_key_of_step or feature.value in method.model_fields


def refusals_of(step: Method, feature: Feature) -> list[Refusal]:
    """Those that would apply to the step, if the plan had the feature."""

    def applies(refusal: Refusal) -> bool:
        is_given = refusal.key is None or bool(step.given(refusal.key))
        return is_given and (refusal.value is None or getattr(step, refusal.key or "") == refusal.value)

    return [refusal for refusal in declared(type(step)) if refusal.feature is feature and applies(refusal)]


def refused_key(refusal: Refusal) -> str | None:
    """As a plan would write it."""
    return refusal.key if refusal.value is None else f"{refusal.key} = {in_toml(refusal.value)}"


def problems_of(plan: PlanContent) -> list[str]:
    settings, problems = plan.settings, []
    used = {
        Feature.IMPLICATES: settings.implicates > 1,
        Feature.CYCLES: settings.cycles > 1,
        Feature.STEP_ORDER: settings.step_order != "plan",
        Feature.PARTITION: bool(settings.partition),
        Feature.DONOR_SUFFIX: bool(settings.donor_suffix),
        Feature.REIMPUTE: bool(settings.design and settings.design.reimpute),
    }
    for step in plan.variants:
        features = [feature for feature in Feature if used.get(feature) or step.given(feature.value)]
        for refusal in (refusal for feature in features for refusal in refusals_of(step, feature)):
            is_order = refusal.feature is Feature.AFTER_FRACTIONAL
            problems.append(
                f'Step "{step.name}": {refused_key(refusal) or step.method} can\'t go with {refusal.feature.value}, '
                f"because {refusal.reason}.{' Put it before the fractional steps.' if is_order else ''}"
            )
        if step.traits.adds_rows and settings.cycles == 1:
            used[Feature.AFTER_FRACTIONAL] = True
    return problems
