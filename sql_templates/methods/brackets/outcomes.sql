{% import "methods/brackets/macros" as bracket %}

{## arguments #}
-- {{ title }}: what require and the rules read in each row.
create or replace temp table step_arguments_{{ number }} as
select
{% for argument in roles.requirement.arguments %}
    {{ argument.sql }} as {{ argument.name }},
{% endfor %}
    {%+ for name, value in roles.extras.items() %}{{ value }} as {{ name }}, {% endfor %}true as takes_1, {{ frame.as_key }}{{ own.row }} as home
from {{ frame.rows }}

{## settled #}
{% set p = own.prefix %}
-- {{ title }}: each person's amount, as far as it is known.
create or replace temp table step_settled as
select
    {{ frame.as_key }}{{ own.row }} as row_id, {{ p }}person as person, {{ p }}home as home,
    cast(coalesce({{ p }}amount, if({{ p }}t <= 2, 0, null), if({{ p }}bracket_type = 3, {{ p }}about, null)) as double) as amount
from step_people

{## reject #}
-- {{ title }}: take back the amounts that fail require or a rule.
create or replace temp table step_rejected as
select {{ frame.key("candidate.") }}candidate.row_id, candidate.profile_id
from (select *, coalesce(value, donated) as amount from step_matches) as candidate
{{ bracket.with_household(frame, number) }}
where {{ fits }} is not true;

delete from step_matches using step_rejected where {{ frame.joins("step_matches", "step_rejected") }}

{## asking #}
-- {{ title }}: each person with what require and the rules read of the household.
create or replace temp view step_asking as
select candidate.pool_id, candidate.row_id, candidate.is_recipient, recipient.*, other.amount as other_amount
from step_members as candidate
{{ bracket.with_household(frame, number) }}

{## next_donor #}
-- {{ title }}: each takes the first that fits.
insert into step_matches by name
with candidate as (
    select
        {{ frame.key("step_offered.") }}step_offered.row_id, step_offered.profile_id, try, donor.{{ sql.original(run) }} as donor_id, donor.amount,
        {{ "abs(taker.score - donor.score)" if is_scored else "null" }} as distance
    from step_offered
    inner join step_sorted as taker on taker.rowid = position
    inner join step_sorted as donor on donor.rowid = donor_position
)
select {{ frame.key("candidate.") }}candidate.row_id, candidate.profile_id, donor_id, if(distance is null, 'donor', 'score') as how, distance, candidate.amount as donated
from candidate
{{ bracket.with_household(frame, number) }}
where {{ fits }}
qualify row_number() over (partition by {{ frame.key("candidate.") }}candidate.row_id order by try) = 1

{## settle #}
-- {{ title }}: those amounts are known now.
update step_settled
set amount = coalesce(step_matches.value, donated)
from step_matches
where {{ frame.joins("step_matches", "step_settled") }} and person = {{ number }}{{ " and donated = 0" if is_ownership }}

{## outcomes #}
{% set p = own.prefix %}
{% set count = step.points | length %}
{% set is_kept = "(%samount is not null and %sgiven_state in ('imputed', 'amended'))" % (p, p) %}
{% set is_plain = "%samount is not null and not %scontradicts" % (p, p) ~ (" and %sgiven_state = 'reported'" % p if is_repeat else "") %}
{% macro summary(name) -%}
{% if is_repeat %}if(keeps_summary, earlier_{{ name }}, {{ caller() | trim }}){% else %}{{ caller() | trim }}{% endif %} as {{ name }},
{% endmacro %}
-- {{ title }}: each person's amount, with the summary (s), bottom (d), top (e) and type (t) of the bracket.
{% if not step.spouse %}
-- Those with a valid amount need no join, and are kept apart for speed.
{% endif %}
create or replace temp table step_worked_out as
with people as (
    select
        {{ frame.as_key }}{{ own.row }} as row_id, {{ p }}person as person, {{ p }}home as home, {{ p }}has_row as has_row, {{ p }}may_take as may_take,
        {{ p }}t <= 2 as is_settled,
        case
{% if is_repeat %}
            -- An amount that an earlier step imputed is kept, but isn't called valid.
            when {{ is_kept }} then coalesce({{ p }}bracket_type, if({{ p }}control = 'unknown' or {{ p }}is_control_imputed, 7, 6))
{% endif %}
            when {{ p }}amount is null and {{ p }}is_control_imputed and {{ p }}t in (2, 6) then 7
            else {{ p }}t
        end as t,
        {{ p }}is_control_imputed as is_control_imputed, {{ p }}is_bracket_imputed as is_bracket_imputed,
{% if is_repeat %}
        {{ is_kept }} as is_kept,
        -- What an earlier step found stands, unless this one learns more.
        {{ p }}earlier_t <> 2 and if({{ p }}amount is null, {{ p }}t = 6 and {{ p }}earlier_t > 2, {{ p }}given_state <> 'reported') as keeps_summary,
        {% for name in "sdet" %}{{ p }}earlier_{{ name }} as earlier_{{ name }},{{ " " if not loop.last }}{% endfor +%}
{% endif %}
        {{ p }}given as given, {{ p }}amount as amount, {{ p }}contradicts as contradicts,
        if({{ p }}bracket_type = 3, {{ p }}about, null) as about, {{ p }}above as above, {{ p }}below as below,
{% if step.has_text_summary %}
        coalesce(nullif(ltrim(concat({% for number in range(count, 0, -1) %}{{ p }}answer{{ number }}{{ ", " if not loop.last }}{% endfor %}), '0'), ''), '0') as digits
{% else %}
        0{% for number in range(count) %} + cast({{ p }}answer{{ number + 1 }} as bigint) * {{ 10 ** number }}{% endfor %} as digits
{% endif %}
    from step_people{{ "\n    where not (%s)" % is_plain if not step.spouse }}
),
imputed as (
    select {{ frame.key() }}row_id, profile_id, donor_id, how, distance, donated, value from step_matches
{% if has_owners %}
    union all
    select {{ frame.key() }}row_id, profile_id, donor_id, 'ownership', distance, null, 0 from step_owners where not owns
{% endif %}
)
select
    {{ frame.key() }}row_id, person, home, has_row, may_take, given, contradicts, profile_id, donor_id, distance,
    case when amount is not null then amount when is_settled then 0 else coalesce(about, imputed.value, donated) end as value,
    -- A value that is someone's reported amount keeps all its digits here, which a double may not.
    coalesce(amount, donated) as copied,
    case
        when amount is not null then null
        when is_settled then if(is_control_imputed, 'imputed answer', 'control')
        when about is not null then if(is_bracket_imputed, 'imputed answer', 'about')
        else how
    end as how,
    {{ "is_kept" if is_repeat else "false as is_kept" }},
    {%+ call summary("s") %}
    case
        when t <= 2 then {{ "cast(t - 3 as varchar)" if step.has_text_summary else "t - 3" }}
        when contradicts or t = 7 then {{ "'0'" if step.has_text_summary else 0 }}
{% if step.lower or step.upper %}
        when t < 6 then null
{% endif %}
        else digits
    end
    {% endcall %}
{% for name, bound in (("d", "above"), ("e", "below")) %}
    {%+ call summary(name) %}
    case
{% if step.spouse %}
        when t = 1 and not has_row then -1
{% endif %}
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, {{ bound }})
    end
    {% endcall %}
{% endfor %}
    {{ "if(keeps_summary, earlier_t, t) as t" if is_repeat else "t" }}
from people
left join imputed using ({{ frame.key() }}row_id);

create or replace temp view step_outcomes as
select * from step_worked_out
{% if not step.spouse %}
union all by name
select
    {{ frame.as_key }}{{ own.row }} as row_id, 1 as person, {{ own.row }} as home, {{ p }}amount as value, {{ p }}amount as copied, false as contradicts,
    {{ "'-1'" if step.has_text_summary else -1 }} as s, {{ p }}amount as d, {{ p }}amount as e, 2 as t
from step_people
where {{ is_plain }}
{% endif %}

{## values #}
{% set has_spouse = people | length > 1 %}
{% set listed = "members" if has_spouse else "person_1" %}
-- {{ title }}: what goes in each row{{ "; both rows of a household get both people's values" if has_spouse }}.
create or replace temp view step_amounts as
select
{% for person in people %}
{% set number, outcome = loop.index, "person_" ~ loop.index %}
{% for name in ("value", "copied") %}
    {{ ("round(%s.%s)" if person.amount.type is integer_type else "%s.%s") % (outcome, name) }} as {{ name }}_{{ number }},
{% endfor %}
    if(copied_{{ number }} is null, value_{{ number }}, null) as computed_{{ number }},
    frame.{{ person.amount.sql }} is not null as has_amount_{{ number }},
{% if has_spouse %}
    coalesce({{ outcome }}.how, if({{ outcome }}.value is not null and not has_amount_{{ number }}, if({{ outcome }}.is_kept, 'imputed household', 'household'), null)) as how_{{ number }},
{% else %}
    {{ outcome }}.how as how_1,
{% endif %}
    {%+ for name in ("s", "d", "e", "t", "donor_id", "profile_id", "distance") %}{{ outcome }}.{{ name }} as {{ name }}_{{ number }}, {% endfor +%}
{% endfor %}
    {{ frame.key(listed ~ ".") }}frame.{{ own.row }} as row_id
from {{ "(select %srespondent_row as home, unnest([respondent_row, spouse_row]) as row_id from step_households) as members" % frame.key() if has_spouse else "step_worked_out as person_1" }}
inner join (
    select {{ frame.keys }}, {{ people | map(attribute="amount.sql") | join(", ") }} from {{ frame.rows }} where {{ run.inside }} and {{ marks.may_take }}
) as frame on frame.{{ own.row }} = {{ listed }}.row_id{{ frame.in_imputation("frame", listed) if frame.imputations.are_several }}
{% for person in people if has_spouse %}
left join step_outcomes as person_{{ loop.index }} on person_{{ loop.index }}.home = members.home{{ frame.same("person_%d" % loop.index, "members") }} and person_{{ loop.index }}.person = {{ loop.index }}
{% endfor %}

{## changes #}
-- {{ title }}: the amounts that change, and where each comes from. One that is out of range goes, even if nothing replaces it.
create or replace temp table step_values as
select
{% for person in people %}
{% set n, amount = loop.index, person.amount %}
    step_amounts.how_{{ n }} is not null or t_{{ n }} is not null and step_amounts.value_{{ n }} is null and has_amount_{{ n }} as changes_{{ n }},
    coalesce(cast(copied_{{ n }} as {{ amount.type }}), {{ exact.stored("step_amounts.value_%d" % n, amount.type) }}) as value_{{ n }},
    if(coalesce(step_amounts.how_{{ n }} in ('control', 'about', 'household'), true), 'edited', 'imputed') as state_{{ n }},
    coalesce(step_amounts.how_{{ n }}, 'out of range') as how_{{ n }},
    s_{{ n }}, d_{{ n }}, e_{{ n }}, t_{{ n }}, profile_id_{{ n }}, distance_{{ n }},
{% if step.spouse %}
    if(donor_{{ n }}.has_row, donor_{{ n }}.row_id, donor_{{ n }}.home) as donor_id_{{ n }},
    if(donor_{{ n }}.person <> {{ n }}, [{{ sql.listed(people | map(attribute="amount.name")) }}][donor_{{ n }}.person], null) as donor_column_{{ n }},
{% else %}
    donor_id_1, null as donor_column_1,
{% endif %}
{% endfor %}
    {{ frame.key("step_amounts.") }}step_amounts.row_id
from step_amounts
{% for person in people if step.spouse %}
left join step_outcomes as donor_{{ loop.index }} on {{ frame.joins("donor_%d" % loop.index, "step_amounts", "donor_id_%d" % loop.index) }}
{% endfor %}
