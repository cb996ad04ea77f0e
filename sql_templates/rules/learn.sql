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

-- Each line is a set of unknown variables, the one to bound (or -1 for the whole row), and the clauses that do it.
insert into step_implied
select line ->> 0, line[1], unnest(cast(line[2] as integer[]))
from (select unnest(cast({{ implied | literal }}::json as json[])) as line)
