{% import "rules/macros" as rule %}

{## sizes #}
select count(*), coalesce(max({{ rule.size(long) }}), 0) from step_cases

{## failing #}
{% if is_first %}
-- {{ title }}: the clauses that each row fails: the rules' own, and those that its unknown values leave.
create or replace temp table step_failed as
{% else %}
-- {{ title }}: test each such set on the clauses that it leaves.
insert into step_failed
{% endif %}
with unmet as (
{% if is_first %}
    select case_id, clause_id, comparison_count
    from step_cases
    cross join (from step_comparisons inner join step_clauses using (clause_id) where is_given) as step_comparisons
    where support & unknown = 0 and not {{ rule.holds(has_long) }}
    union all
    select case_id, clause_id, comparison_count
    from {{ rule.with_implied("variable = -1") }}
{% else %}
    select case_id, clause_id, comparison_count
    from (
        from step_cases
        inner join (select distinct case_id, clause_id from step_unopposed inner join step_implied on step_implied.unknown = free where variable = -1) using (case_id)
        offset 0
    )
{% endif %}
    inner join step_comparisons using (clause_id)
    where not {{ rule.holds(has_long) }}
),
failed as (
    select case_id, clause_id from unmet group by case_id, clause_id having count(*) = min(comparison_count)
)
select case_id, clause_id, support from failed inner join step_clauses using (clause_id)

{## cases #}
{% set names = range(values | length) | map("string") | list %}
-- {{ title }}: the rows to reason about, under {{ block.rules | map(attribute="name") | join(", ") | comment }}.
create or replace temp table step_cases as
with read as (
    select
{% for value in values %}
        {{ value }} as {{ own.prefix }}x{{ loop.index0 }}, -- Variable {{ loop.index0 }}: {{ (block.variables[loop.index0].column.name if block.variables[loop.index0].column else "a skip") | comment }}
{% endfor %}
        {{ rule.mask(filled, block.mask_type) if filled | select("!=", "(false)") | list else "0::" ~ block.mask_type }} as {{ own.prefix }}imputed,
        {{ rule.mask(skipped, block.mask_type) if skipped | select("!=", "false") | list else "0::" ~ block.mask_type }} as {{ own.prefix }}skipped,
{% for name, value in carried.items() %}
        {{ value }} as {{ own.prefix }}{{ name }},
{% endfor %}
        {{ frame.imputation_number }} as {{ own.prefix }}imputation_id, {{ own.row }}
    from {{ frame.rows }}
    where {{ where }}
)
select
    row_number() over () as case_id, {{ own.prefix }}imputation_id as imputation_id, {{ own.row }} as row_id,
    [{% for name in names %}coalesce({{ own.prefix }}x{{ name }}::double, 0){{ ", " if not loop.last }}{% endfor %}] as amounts,
{% if long %}
    -- Where doubles could hide the last digit, the whole numbers and decimals also in units of 1e-{{ long.decimals }}.
    if(
        {{ rule.size(long) }} >= {{ long.start | literal }},
        [{% for type in long.types %}{{ "coalesce(%s, 0)" % exact.units(own.prefix ~ "x" ~ loop.index0, type, long.decimals) if type else 0 }}{{ ", " if not loop.last }}{% endfor %}],
        null
    ) as units,
{% endif %}
    -- By how much each may be off.
    [{% for name in names %}coalesce({{ tolerances[loop.index0] | literal }} * abs({{ own.prefix }}x{{ name }}::double), 0){{ ", " if not loop.last }}{% endfor %}]::double[] as margins,
    -- Sets of variables have a bit for each.
    ({% for name in names %}if({{ own.prefix }}x{{ name }} is null, {{ 2 ** loop.index0 }}, 0)::{{ block.mask_type }}{{ " | " if not loop.last }}{% endfor %}) as unknown,
{% for name in carried %}
    {{ own.prefix }}{{ name }} as {{ name }},
{% endfor %}
    {{ own.prefix }}imputed as imputed, {{ own.prefix }}skipped as skipped
from read

{## learn #}
{% set type = block.mask_type %}
{% if is_first %}
-- {{ title }}: the rules as clauses, and the clauses that they imply once some variables are eliminated.
-- The first {{ given }} are the rules' own. A clause holds if one of its tests does. One that has a start or an end
-- bounds a variable: if no test holds, the variable can't lie between those.
create or replace temp table step_clauses (clause_id integer, support {{ type }}, rules varchar[], comparisons json[], is_given boolean);

create or replace temp table step_comparisons (
    clause_id integer, comparison_count integer, side varchar, relation varchar,
    factors double[], sizes double[], constant double, variable integer, codes double[]{{ "," if has_long }}
{% if has_long %}
    whole_factors hugeint[], whole_constant hugeint, divisor bigint
{% endif %}
);

create or replace temp table step_implied (unknown {{ type }}, variable integer, clause_id integer);

{% endif %}
-- {{ title }}: each line is a clause: its number, its variables, the rules that it follows from, and its comparisons.
-- A comparison is its part in the clause, its relation, its variables, their factors, a constant, and a category's levels.
{% if has_long %}
-- One that can be exact ends with whole factors and a whole constant, and the number by which to divide their sum.
{% endif %}
insert into step_clauses
select line[0], line ->> 1, line[2], line[3], line[0]::integer <= {{ given }}
from (select unnest(cast({{ clauses | literal }}::json as json[])) as line);

insert into step_comparisons
with comparisons as (
    select clause_id, len(comparisons) as comparison_count, unnest(comparisons) as comparison from step_clauses anti join step_comparisons using (clause_id)
),
listed as (
    select *, cast(comparison[2] as integer[]) as variables, cast(comparison[3] as double[]) as given from comparisons
)
select
    clause_id, comparison_count, comparison ->> 0, comparison ->> 1,
    list_transform(range({{ block.variables | length }}), lambda place: coalesce(given[list_position(variables, place)], 0)) as factors,
    list_transform(factors, lambda factor: abs(factor)),
    comparison[4], variables[1], comparison[5]{{ "," if has_long }}
{% if has_long %}
    list_transform(range({{ block.variables | length }}), lambda place: coalesce(cast(comparison[6] as hugeint[])[list_position(variables, place)], 0)),
    comparison ->> 7, comparison[8]
{% endif %}
from listed;

-- Each line has sets of unknown variables, the one to bound (or -1 for the whole row), and the clauses that do it.
insert into step_implied
with lines as materialized (
    select cast(line[0] as varchar[])::{{ type }}[] as sets, line[1]::integer as variable, line[2]::integer[] as clause_ids
    from (select unnest(cast({{ implied | literal }}::json as json[])) as line)
)
select unnest(sets), variable, clause_id from (select sets, variable, unnest(clause_ids) as clause_id from lines)

{## begin #}
-- {{ title }}: this lists the values to write, and the rows that can't be settled.
create or replace temp table step_found (imputation_id integer, row_id bigint, column_number integer, value double, is_amended boolean, rules varchar[], exact varchar);

create or replace temp table step_unsettled (imputation_id integer, row_id bigint, reason varchar)

{## values #}
{# They are sorted because an update that visits the rows out of order can take a hundred times as long. #}
{% import "methods/residual/macros" as residual %}
-- {{ title }}: the new values, by row.
create or replace temp table step_values as
with reasons as (
    select rules, row_number() over (order by rules) as reason from (select distinct rules from step_found where rules is not null)
),
by_row as (
    select
{% for column in columns %}
{% set is_own = "column_number = %d" % loop.index %}
        bool_or(if({{ is_own }}, is_amended, null)) as is_amended_{{ loop.index }}, min(if({{ is_own }}, reason, null)) as reason_{{ loop.index }},
{% if has_values %}
        min(if({{ is_own }}, value, null)) as found_{{ loop.index }},{{ " min(if(%s, exact, null)) as exact_%d," % (is_own, loop.index) if column.type is exact_type }}
{% endif %}
{% endfor %}
        {{ frame.key() }}row_id
    from step_found
    left join reasons using (rules)
    group by {{ frame.key() }}row_id
    order by {{ frame.key() }}row_id
)
select
{% for column in columns %}
{% set value = "found_%d" % loop.index %}
    is_amended_{{ loop.index }} is not null as changes_{{ loop.index }},
{% if column in domains %}
    cast([{{ sql.listed(domains[column].levels) }}][cast({{ value }} as integer) + 1] as {{ column.type }}) as value_{{ loop.index }},
{% elif has_values and column.type is exact_type %}
    coalesce(cast(exact_{{ loop.index }} as {{ column.type }}), cast({{ residual.stored(value, column.type) }} as {{ column.type }})) as value_{{ loop.index }},
{% else %}
    cast({{ residual.stored(value, column.type) if has_values and column.is_number else "null" }} as {{ column.type }}) as value_{{ loop.index }},
{% endif %}
    if(is_amended_{{ loop.index }}, sqlimpute_state 'amended', sqlimpute_state 'edited') as state_{{ loop.index }},
    all_rules[reason_{{ loop.index }}] as rules_{{ loop.index }},
{% endfor %}
    {{ frame.key() }}row_id
from by_row
cross join (select list(rules order by reason) as all_rules from reasons)

{## patterns #}
select distinct {{ name }} from {{ table }} order by 1 limit {{ most }}

{## look_ahead #}
-- {{ title }}: what a completed row must meet, so that the rules can still be met. A condition on a value
-- that is still missing is NULL, and passes.
create or replace temp macro step_rules({{ arguments | map(attribute="parameter") | join(", ") }}) as
{% for names, condition in conditions %}
-- {{ (names or "a skip pattern") | comment }}
{{ "and " if not loop.first }}({{ condition }})
{% endfor %}

{## gaps #}
{# The sets of variables that the rows lack. #}
select distinct ({% for value in values %}if({{ value }} is null, {{ 2 ** loop.index0 }}, 0)::{{ block.mask_type }}{{ " | " if not loop.last }}{% endfor %})
from {{ frame.rows }}
where {{ where }}
order by 1
limit {{ most }}
