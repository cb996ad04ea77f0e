"""All that `init` makes of a file: its structure, its items, and what predicts each."""

from dataclasses import dataclass

from sqlimpute.database import types
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.source import Source
from sqlimpute.init.design import Design, guess_design, guess_strata
from sqlimpute.init.grouping import Grouping, guess_grouping
from sqlimpute.init.identities import Identity, find_identities
from sqlimpute.init.items import Item, in_order
from sqlimpute.init.kinds import guess_categories
from sqlimpute.init.profile import FEW_LEVELS, Profile
from sqlimpute.init.sample import Sample
from sqlimpute.init.selection import Selection
from sqlimpute.init.skips import Skips

_ALWAYS = 0.995
"""An identity that holds this often is used to fill gaps."""


@dataclass
class Survey:
    sample: Sample
    grouping: Grouping
    design: Design
    categories: set[Profile]
    """The columns of numbers that are taken for codes."""
    items: list[Item]
    """In the order of their steps."""
    explained: list[Item]
    """Missing only where they weren't asked."""
    derived: list[Identity]
    """Those that edits fill gaps by."""
    rules: list[Identity]
    """The others."""

    @property
    def active(self) -> list[Item]:
        return [item for item in self.items if not item.doubt]

    @classmethod
    def of(cls, database: Database, source: Source, profiles: list[Profile]) -> "Survey":
        row_numbers = source.row_numbers
        profiles = [profile for profile in profiles if profile.name not in row_numbers] or profiles
        strata = guess_strata(profiles)
        grouping = guess_grouping(database, [profile for profile in profiles if profile is not strata])
        unfit = {facts.tag for facts in source.facts.values()} | {*source.ambiguities}
        usable = [
            profile
            for profile in profiles
            if profile is strata or (profile not in grouping.ids and profile.name not in unfit and _is_usable(profile))
        ]
        if not any(profile.missing or profile.codes for profile in usable):
            raise _nothing_to_impute(source)
        sample = Sample(database, usable)
        design = guess_design(sample, profiles, grouping)
        aside = {*design.columns, *sample.flags()}
        answers = [profile for profile in usable if profile not in aside]
        gappy = [profile for profile in answers if profile.missing] or [profile for profile in answers if profile.codes]
        if not gappy:
            raise _nothing_to_impute(source)
        skips = Skips(sample, answers).of_all(gappy)
        items = in_order(database, [Item.of(database, profile, skips[profile], grouping) for profile in gappy])
        explained = [item for item in items if item.is_explained]
        if all(item.doubt or item in explained for item in items):
            explained = explained[1:]
        items = [item for item in items if item not in explained]
        categories = guess_categories(sample, answers)
        amounts = [
            profile
            for profile in answers
            if types.is_number(profile.column.type) and profile.column.is_number and profile not in categories
        ]
        categories |= {strata} if strata and strata.column.is_number and strata.distinct > 2 else set()
        derived, rules = _sorted_out(find_identities(sample, [one for one in amounts if one.distinct > 2]), items)
        results = {identity.result for identity in derived}
        items = [item for item in items if item.profile not in results]
        survey = cls(sample, grouping, design, categories, items, explained, derived, rules)
        survey._choose_predictors(answers)
        return survey

    def _choose_predictors(self, answers: list[Profile]) -> None:
        sample, design = self.sample, self.design
        varied = [profile for profile in answers if profile.distinct > 1]
        asked = {item.profile: item.skip.asked for item in self.items}
        selection = Selection(sample, answers, self.categories | {*sample.levels}, asked)
        for place, item in enumerate(self.items):
            barred = {item.profile, *self._following(item.profile)}
            allowed = [profile for profile in varied if profile not in barred]
            described = [*filter(None, (design.strata, design.weight))]
            if item.per:
                done = {
                    other.profile for other in self.items[:place] if other.per and not (other.doubt or other.skip.gates)
                }
                same = {
                    profile for profile in self.grouping.constant[item.per] if not profile.missing or profile in done
                }
                same.update(item.per)
                allowed, described = ([one for one in some if one in same] for some in (allowed, described))
            item.predictors = [*selection.predictors(item.profile, allowed), *described]

    def _following(self, profile: Profile) -> set[Profile]:
        """The columns that its imputed values decide, which would hold those in place."""
        found = {item.profile for item in self.items if profile in item.skip.gates}
        prorated = [one for one in self.derived if profile in one.powers and one.needs_prorating(self.sample)]
        found |= {part for one in prorated for part in one.powers}
        return found | {one.result for one in self.derived if profile in one.powers and one.result.missing}


def _is_usable(profile: Profile) -> bool:
    is_free_text = profile.distinct > max(FEW_LEVELS, (profile.rows - profile.missing) / 2)
    return types.is_simple(profile.column.type) and (profile.column.is_number or not is_free_text)


def _nothing_to_impute(source: Source) -> FileError:
    return FileError(f"{source.label} has nothing to impute: no missing values outside free text, and no likely codes.")


def _sorted_out(identities: list[Identity], items: list[Item]) -> tuple[list[Identity], list[Identity]]:
    """Edits take those that always hold, whose columns all rows were asked, and that share no gappy column."""
    free = {item.profile for item in items if not (item.doubt or item.skip.gates or item.per)}
    free -= {gate for item in items for gate in item.skip.gates}
    derived, rules = [], []
    for identity in identities:
        gappy = {member for member in identity.members if member.missing}
        if identity.share >= _ALWAYS and gappy <= free:
            free -= gappy
            derived.append(identity)
        else:
            rules.append(identity)
    return derived, rules
