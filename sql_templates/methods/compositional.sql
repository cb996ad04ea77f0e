{## macros #}
{# Conditions and sums over the work table. Each macro takes the step's Rule first. #}

{# A member in whole units of the last decimal. Missing and skipped count as 0. #}
{% macro units(rule, column) -%}
{% set value = "if(" ~ column.state ~ " in ('outside', 'skipped'), null, " ~ column.sql ~ ")" %}
{% if rule.is_exact and rule.decimals -%}
{% set held = column.type | decimals_held %}
coalesce({{ exact.units(value, column.type, rule.decimals) }}{{ " // %d" % 10 ** (held - rule.decimals) if held > rule.decimals }}, 0)
{%- else -%}
coalesce(cast({{ value ~ " * 1e" ~ rule.decimals if rule.decimals else value }} as hugeint), 0)
{%- endif %}
{%- endmacro %}

{% macro from_units(rule, units) -%}
{{ exact.from_units(units, rule.decimals) if rule.is_exact or not rule.decimals else "(" ~ units ~ ") / 1e" ~ rule.decimals }}
{%- endmacro %}

{# The total less the parts that are known. #}
{% macro remainder(rule) -%}
({{ units(rule, rule.total) }}{% for part in rule.parts %} - {{ units(rule, part) }}{% endfor %})
{%- endmacro %}

{% macro missing_count(rule) -%}
({% for member in rule.members %}cast({{ member.when.lacking }} as integer){{ " + " if not loop.last }}{% endfor %})
{%- endmacro %}

{% macro holds(rule) -%}
({{ "abs(" ~ remainder(rule) ~ ") <= " ~ rule.tolerance if rule.total else "true" }}{{ " and " ~ rule.require.sql ~ " is true" if rule.require }})
{%- endmacro %}

{# The reported parts already exceed the total, and no part is ever negative. #}
{% macro overshoots(rule) -%}
{% if rule.total and not rule.has_negatives -%}
(not {{ rule.total.when.lacking }} and {{ remainder(rule) }} < -{{ rule.tolerance }})
{%- else -%}
false
{%- endif %}
{%- endmacro %}

{% macro contradicts(rule) -%}
({{ rule.applies }} and if({{ missing_count(rule) }} = 0, not {{ holds(rule) }}, {{ overshoots(rule) }}))
{%- endmacro %}

{% macro gives(rule, donors) -%}
({{ rule.applies }} and {{ missing_count(rule) }} = 0
                and {{ holds(rule) }}{{ " and " ~ donors.sql if donors }})
{%- endmacro %}

{% macro can_share(rule, missing, gives) -%}
({{ gives.sql }}
                and {% for part in missing %}{{ units(rule, part) }}{{ " + " if not loop.last }}{% endfor %} <> 0)
{%- endmacro %}

{% macro lacks_total_and_part(rule) -%}
({{ rule.is_open }} and {{ rule.total.when.lacking }} and {{ missing_count(rule) }} > 1)
{%- endmacro %}

{% macro lacks_only_total(rule) -%}
({{ rule.is_open }} and {{ rule.total.when.lacking }} and {{ missing_count(rule) }} = 1)
{%- endmacro %}

{% macro has_pattern(rule, missing) -%}
({{ rule.is_open }} and not {{ overshoots(rule) }}
{%- for member in rule.members +%}
                and {{ "not " if member not in missing }}{{ member.when.lacking }}
{%- endfor %})
{%- endmacro %}

{# The rest are over the rows `recipient` and `donor` of step_roles. #}

{% macro taken_units(rule, part) -%}
{% set name = "units_%d" % (rule.members.index(part) + 1) %}
if(recipient.takes_{{ rule.parts.index(part) + 1 }}, donor.{{ name }}, recipient.{{ name }})
{%- endmacro %}

{% macro taken_part(rule, part) -%}
{{ from_units(rule, taken_units(rule, part)) }}
{%- endmacro %}

{% macro completed_total(rule) -%}
{% set sum %}{% for part in rule.parts %}{{ taken_units(rule, part) }}{{ " + " if not loop.last }}{% endfor %}{% endset %}
{{ from_units(rule, sum) }}
{%- endmacro %}

{% macro left(rule, missing) -%}
recipient.units_{{ rule.members.index(rule.total) + 1 }}{% for part in rule.parts if part not in missing %} - recipient.units_{{ rule.members.index(part) + 1 }}{% endfor %}
{%- endmacro %}

{% macro given_parts(rule, missing) -%}
[{% for part in missing %}donor.units_{{ rule.members.index(part) + 1 }}{{ ", " if not loop.last }}{% endfor %}]
{%- endmacro %}

{% macro share(rule, missing, column) -%}
{% set shares = "sqlimpute_signed_shares" if rule.has_negatives else "sqlimpute_shares" %}
{{ from_units(rule, "%s(%s, %s)[%d]" % (shares, left(rule, missing), given_parts(rule, missing), missing.index(column) + 1)) }}
{%- endmacro %}

{# Nothing is left, or the donor has a part of that sign to take it. #}
{% macro keeps_signs(rule, missing) -%}
(sign({{ left(rule, missing) }}) in (0{% for part in missing %}, sign(donor.units_{{ rule.members.index(part) + 1 }}){% endfor %}))
{%- endmacro %}

{## share_macro #}
-- {{ title }}: shares a whole number in proportion to parts. Each share is rounded down,
-- and the units left over go to the largest remainders, the first part winning a tie.
create or replace temp macro sqlimpute_shares(amount, parts) as
list_transform([abs(list_sum(parts))], lambda whole:
    list_transform([list_transform(parts, lambda part: amount * part * sign(list_sum(parts)))], lambda exact:
        list_transform([list_transform(exact, lambda share: (share % whole + whole) % whole)], lambda rests:
            list_transform(exact, lambda share, place: (share - rests[place]) // whole + cast(
                len(list_filter(rests, lambda rest, other: rest > rests[place] or rest = rests[place] and other < place))
                    < list_sum(rests) // whole
                as integer
            ))
        )[1]
    )[1]
)[1]

{## signed_share_macro #}
-- {{ title }}: the same for parts of either sign. Plain proportions serve if they keep the signs, and
-- make no share more than twice the amount, or no part more than twice its size. Otherwise the parts
-- whose sign isn't the amount's are held as they are, and the others share what that leaves.
create or replace temp macro sqlimpute_held_parts(amount, parts) as
list_transform(parts, lambda given: if(
    sign(given) = sign(amount) or sign(amount) * sign(list_sum(parts)) >= 0
        and least(abs(amount), greatest(list_max(parts), -list_min(parts))) <= 2 * abs(list_sum(parts)),
    0,
    given
));

create or replace temp macro sqlimpute_signed_shares(amount, parts) as
list_transform([sqlimpute_held_parts(amount, parts)], lambda held:
    list_transform(
        sqlimpute_shares(amount - list_sum(held), list_transform(parts, lambda given, slot: given - held[slot])),
        lambda scaled, slot: scaled + held[slot]
    )
)[1]

{## patterns #}
{# The patterns of missing members that are left, from the fewest missing, each as its members' positions and the
   imputations that have it. #}
with patterns as (
    select distinct {{ frame.imputation_number }} as imputation_id, [{% for member in rule.members %}{{ member.when.lacking }}, {% endfor %}] as lacking
    from {{ frame.rows }}
    where {{ rule.is_open }} and not {{ rule.sql("overshoots") }}{{ " and not " ~ rule.total.when.lacking if rule.total }}
)
select list_filter(range({{ rule.members | length }}), lambda place: lacking[place + 1]) as missing, list(imputation_id order by imputation_id)
from patterns
where list_bool_or(lacking)
group by lacking
order by len(missing), lacking

{## units #}
{# By imputation: the largest member, the fewest decimals that write every member, and whether any part is negative. #}
with members as (
    select {{ frame.imputation_number }} as imputation_id, unnest([
{% for member in rule.members %}
        {
            value: if({{ member.state }} in ('outside', 'skipped'), null, cast({{ member.sql }} as double)),
            precision: {{ "2e-7" if member.type == "FLOAT" else "1e-15" }},
            needs: if({{ member.state }} in ('outside', 'skipped'), 0, {{ exact.decimals_needed(member.sql, member.type) }}),
            is_part: {{ (member is not sameas rule.total) | literal }}
        },
{% endfor %}
    ], recursive := true)
    from {{ frame.rows }}
    where {{ rule.applies }}
)
select
    imputation_id,
    max(abs(value)),
{% if rule.is_exact %}
    coalesce(max(needs), 0),
{% else %}
    case
{% for decimals in range(most + 1) %}
        when coalesce(bool_and(abs(value - round(value, {{ decimals }})) <= abs(value) * precision), true)
{% if decimals %}
            and max(abs(value) * precision) * 1e{{ decimals }} < 0.5
{% endif %}
            then {{ decimals }}
{% endfor %}
    end,
{% endif %}
    coalesce(bool_or(is_part and value < 0), false)
from members
group by imputation_id
order by imputation_id

{## deduce #}
{% set total = rule.total %}
-- {{ title }}: deduce what the total implies: a row's one missing member{{ ", or 0 for parts that nothing is left for" if not rule.has_negatives }}.
create or replace temp table step_values as
with sums as (
    select
        {{ sql.with_states(rule.members + (rule.require.columns + rule.require.watched) | list if rule.require else rule.members) }}
        {{ frame.keys }},
        {{ rule.sql("remainder") }} as {{ own.prefix }}remainder,
        {{ rule.sql("missing_count") }} as {{ own.prefix }}missing
    from {{ frame.rows }}
    where {{ rule.is_open }} and not {{ rule.sql("overshoots") }}
),
deduced as (
    select
{% for member in rule.members %}
{% set left = own.prefix ~ "remainder" %}
{% set left = "-" ~ left if member is sameas total else left if rule.has_negatives else "greatest(" ~ left ~ ", 0)" %}
        {{ member.when.lacking }} as changes_{{ loop.index }},
        {{ rule.sql("from_units", left) }} as deduced_{{ loop.index }},
{% endfor %}
{% for column in (rule.require.columns if rule.require else []) %}
        {{ column.sql }} as require_{{ loop.index }},
{% endfor %}
{% for column in (rule.require.watched if rule.require else []) %}
        {{ column.reported }} as reported_{{ loop.index }}, {{ column.state }} as watched_{{ loop.index }},
{% endfor %}
        if({{ sql.any_filled(rule.members) }}, 'amended', 'edited') as state,
        {{ frame.as_key }}{{ own.row }} as row_id
    from sums
    where {{ own.prefix }}missing = 1
{% if not rule.has_negatives %}
        or {{ own.prefix }}missing > 1 and {{ own.prefix }}remainder <= {{ rule.tolerance }} and not {{ total.when.lacking }}
{% endif %}
)
select
{% for member in rule.members %}
    changes_{{ loop.index }},
    if(changes_{{ loop.index }}, deduced_{{ loop.index }}, null) as value_{{ loop.index }},
    state as state_{{ loop.index }},
{% endfor %}
    {{ frame.key() }}row_id
from deduced
{% if rule.require %}
where step_require(
{%- for column in rule.require.columns %}
{%- set number = rule.members.index(column) + 1 if column in rule.members %}
{{- ", " if not loop.first }}{{ "if(changes_%d, deduced_%d, require_%d)" % (number, number, loop.index) if number else "require_" ~ loop.index }}
{%- endfor %}
{%- for column in rule.require.watched %}, reported_{{ loop.index }}, watched_{{ loop.index }}{% endfor %})
{% endif %}

{## indicators #}
{% macro with_value(value) -%}
coalesce(step_require(
{%- for column in rule.require.columns %}{{ "if(%s, cast(%d as %s), %s)" % (column.when.lacking, value, column.type, column.sql) if column in rule.members else column.sql }}{{ ", " if not loop.last }}{% endfor %}
{%- for column in rule.require.watched %}, {{ column.reported }}, {{ column.state }}{% endfor %}), false)
{%- endmacro %}
-- {{ title }}: the members are all 0 or 1. Deduce a row's one missing member where only one of those meets require.
create or replace temp table step_values as
select
{% for member in rule.members %}
    {{ member.when.lacking }} as changes_{{ loop.index }},
    cast(if({{ member.when.lacking }}, cast({{ with_value(1) }} as integer), null) as {{ member.type }}) as value_{{ loop.index }},
    if({{ sql.any_filled(rule.members) }}, 'amended', 'edited') as state_{{ loop.index }},
{% endfor %}
    {{ frame.as_key }}{{ own.row }} as row_id
from {{ frame.rows }}
where {{ rule.is_open }} and {{ rule.sql("missing_count") }} = 1 and {{ with_value(0) }} <> {{ with_value(1) }}
    and {{ frame.imputation_number }} not in (
        select {{ frame.imputation_number }}
        from {{ frame.rows }}
        where false{% for member in rule.members %} or cast({{ member.sql }} as double) not in (0, 1) and not {{ member.when.skipped }}{% endfor +%}
    )

{## imputations_with #}
select distinct {{ frame.imputation_number }} from {{ frame.rows }} where {{ condition.sql }} order by 1

{## count_contradictions #}
{# By imputation, the rows that contradict the rule by their reports, and those that do after an imputation. #}
select {{ frame.imputation_number }}, {{ is_imputed }}, count(*), {{ sql.some_ids(run, examples) }}
from {{ frame.rows }} as frame
where {{ rule.sql("contradicts") }} and {{ frame.is_input }}
group by 1, 2
order by 1, 2

{## log_gaps #}
insert into work_gaps
{% for member in rule.members %}
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ member.name | literal }}, if({{ is_imputed }}, 'imputed contradiction', 'contradiction'), null, false
from {{ frame.rows }}
where {{ rule.sql("contradicts") }} and {{ member.when.lacking }}
{{ "union all" if not loop.last }}
{% endfor %}
{% if rule.total and rule.require %}
union all
select {{ run.number }}, {{ frame.imputation_number }}, {{ own.row }}, {{ rule.total.name | literal }}, 'deduction', null, false
from {{ frame.rows }}
where {{ rule.sql("lacks_only_total") }}
{% endif %}

{## report #}
create temp table {{ table }} as
select
    {{ run.step | literal }} as step,
    {{ sql.row_id(ids, own, "frame") }} as id,
    concat_ws(', '{% for member in rule.members %}, {{ sql.level(member.as_expression(), member.sql) }}{% endfor %}) as members,
    {{ is_imputed }} as after_imputation
from {{ frame.first_rows }} as frame
where {{ rule.sql("contradicts") }} and {{ frame.is_input }}
order by {{ own.row }}
