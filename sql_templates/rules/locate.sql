{% import "rules/locate/macros" as locate %}

{## macros #}
{# The sets of a table, each with the failed clause that it misses and that has the fewest columns to try. #}
{% macro with_missed(table, mask) -%}
select case_id, changed, min(weight) as weight, min(path) as path,
        arg_min({clause_id: clause_id, support: support}, (bit_count(support & {{ mask }}), clause_id)) as missed
    from {{ table }}
    inner join step_failed using (case_id)
    where support & changed = 0
    group by case_id, changed
{%- endmacro %}

{% macro fixed_weights(units) -%}
[{{ sql.listed(units) }}]::bigint[]
{%- endmacro %}

{# Only a row's own weights are compared, so each is counted to twelve digits of the row's greatest. #}
{% macro row_weights(values) -%}
list_transform([[{% for value in values %}cast({{ value }} as double){{ ", " if not loop.last }}{% endfor %}]], lambda given:
            list_transform(given, lambda weight: greatest(1, try_cast(
                weight / pow(10, ceil(log10(list_max(list_filter(given, lambda other: isfinite(other)))))) * 1e12 as bigint
            )))
        )[1]
{%- endmacro %}

{# A value that is missing or skipped can't be blanked, and needs no weight. #}
{% macro lacks_weight(column, weight) -%}
{{ column.sql }} is not null and not {{ column.when.skipped }} and ({{ weight.as_double }} > 0) is not true
{%- endmacro %}

{# Each row with the first row of its group, and with its values of the columns, by number. One without a key is alone. #}
{% macro members(run, group, columns, where) -%}
{% set own, keys = run.scope.own, group | map(attribute="sql") | list %}
select
            {{ run.frame.imputation_number }} as imputation_id, {{ own.row }} as row_id,
{% for number, column in columns.items() %}
            if({{ column.when.skipped }}, null, {{ column.sql }}) as value_{{ number }},
{% endfor %}
            if({{ keys | join(" is null or ") }} is null, {{ own.row }}, min({{ own.row }}) over (partition by {{ (keys + run.frame.imputation_columns) | join(", ") }})) as group_id
        from {{ run.frame.rows }} where {{ where }}
{%- endmacro %}

{## limit #}
-- {{ title }}: a row that needs more than {{ max_changes }} changes in all is left as it is.
insert into step_unsettled
select imputation_id, row_id, {{ unmended | literal }} from step_found group by imputation_id, row_id having count(*) > {{ max_changes }};

delete from step_found
where (imputation_id, row_id) in (select (imputation_id, row_id) from step_unsettled)

{## members #}
-- {{ title }}: a value that is blanked in one member of a group by {{ group | map(attribute="name") | join(", ") | comment }} is blanked in all that have it.
insert into step_found (imputation_id, row_id, column_number, is_amended, rules)
with members as (
        {{ locate.members(run, group, columns, where) }}
),
alike as (
{% for number in columns %}
    select other.imputation_id, other.row_id, column_number, rules
    from step_found
    inner join members as blanked using (imputation_id, row_id)
    inner join members as other
        on other.imputation_id = blanked.imputation_id and other.group_id = blanked.group_id and other.value_{{ number }} = blanked.value_{{ number }}
    where column_number = {{ number }}
{{ "    union all" if not loop.last }}
{% endfor %}
)
select imputation_id, row_id, column_number, false, min(rules)
from alike
anti join step_found using (imputation_id, row_id, column_number)
group by imputation_id, row_id, column_number

{## start #}
-- {{ title }}: the columns that may change, and their places in a row's list of weights.
-- Each row that fails a clause starts with an empty set.
create or replace temp table step_changeable as
select cast(bit as {{ block.mask_type }}) as bit, column_number, weight_number
from {{ sql.records(changeable, "changeable") }};

create or replace temp table step_mended (case_id bigint, changed {{ block.mask_type }}, weight bigint, path integer[]);

create or replace temp table step_growing as
with empty as (
    select case_id, 0::{{ block.mask_type }} as changed, 0::bigint as weight, []::integer[] as path from step_cases
)
    {{ locate.with_missed("empty", mask) }}

{## grow #}
-- {{ title }}: sets of {{ size }}. Add each column of the missed clause, unless a lighter set has mended the row.
create or replace temp table step_sets as
select case_id, changed | bit as changed, min(weight + weights[weight_number]) as weight, min(list_append(path, missed.clause_id)) as path
from step_growing
inner join step_cases using (case_id)
inner join step_changeable on missed.support & bit <> 0 and skipped & bit = 0
left join (select case_id, min(weight) as lightest from step_mended group by case_id) using (case_id)
where lightest is null or step_growing.weight + weights[weight_number] <= lightest
group by case_id, changed | bit;

-- Those that touch every clause that their row is known to fail.
create or replace temp table step_unopposed as
select case_id, changed, unknown | changed as free
from step_sets
inner join step_cases using (case_id)
anti join step_failed on step_failed.case_id = step_sets.case_id and support & changed = 0

{## judge #}
-- {{ title }}: a set that still touches every failed clause mends its row. The others grow.
insert into step_mended
select *
from step_sets
semi join step_unopposed using (case_id, changed)
anti join step_failed on step_failed.case_id = step_sets.case_id and support & changed = 0;

create or replace temp table step_growing as
with hopeful as (
    select step_sets.*
    from step_sets
    left join (select case_id, min(weight) as lightest from step_mended group by case_id) using (case_id)
    where lightest is null or weight < lightest
)
    {{ locate.with_missed("hopeful", mask) }}

{## draw #}
-- {{ title }}: each row draws one of its lightest sets. A column's reason is the rules of the clauses that called for it.
insert into step_found (imputation_id, row_id, column_number, value, is_amended, rules)
with lightest as (
    select imputation_id, row_id, step_mended.*
    from step_mended
    inner join step_cases using (case_id)
    qualify weight = min(weight) over (partition by case_id)
),
ranked as (
    -- The set that the row draws gets 0, and the others follow it round.
    select
        *,
        count(*) over (partition by case_id) as sets,
        (row_number() over (partition by case_id order by changed) - 1 - floor(draw * sets) + sets) % sets as preference
    from (select *, {{ sql.draw(run, purpose) }} as draw from lightest)
),
drawn as (
{% if group %}
    -- Where it can, a member blanks those of its group's columns that the first member does.
    select *
    from (
        select
            ranked.*,
            first_value(changed & {{ of_group }}) over (partition by imputation_id, group_id order by row_id, preference) as of_first
        from ranked
        inner join ({{ locate.members(run, group, {}, where) }}) using (imputation_id, row_id)
    )
    qualify row_number() over (partition by case_id order by changed & {{ of_group }} <> of_first, preference) = 1
{% else %}
    from ranked where preference = 0
{% endif %}
),
reasons as (
    select changed, path, column_number, unnest(rules) as rule
    from (select *, unnest(path) as clause_id from (select distinct changed, path from drawn))
    inner join step_clauses using (clause_id)
    inner join step_changeable on changed & support & bit <> 0
),
named as (
    select changed, path, column_number, list_sort(list(distinct rule)) as rules from reasons group by all
)
select imputation_id, row_id, column_number, null, false, rules
from drawn
inner join step_changeable on changed & bit <> 0
left join named using (changed, path, column_number);

insert into step_unsettled
select imputation_id, row_id, {{ unmended | literal }}
from step_cases
semi join step_failed using (case_id)
anti join step_mended using (case_id)

{## disagreements #}
{# Whether the members of any group differ in each column. #}
with judged as (
    select {% for number in columns %}min(value_{{ number }}) <> max(value_{{ number }}) as differs_{{ number }}, {% endfor +%}
    from ({{ locate.members(run, group, columns, "true") }})
    group by imputation_id, group_id
)
select bool_or(columns(*)) from judged
