{## keys #}
{# How many different values each key has. #}
select
{% for key in keys %}
    count(distinct [{% for profile in key %}cast({{ profile.column.sql }} as varchar), {% endfor %}]),
{% endfor %}
from work_cleaned

{## runs #}
{# For each column, in the file's order: its runs of equal values, how often it falls, and a number's span. #}
select
{% for column in columns %}
{% set now, before = "now_%d" % loop.index, "before_%d" % loop.index %}
    (count_if({{ now }} is distinct from {{ before }}), count_if({{ now }} < {{ before }}), {{ "null" if column.type == "VARCHAR" else "cast(max(%s) as double) - min(%s)" % (now, now) }}),
{% endfor %}
from (
    select
{% for column in columns %}
        {{ column.sql }} as now_{{ loop.index }}, lag({{ column.sql }}) over () as before_{{ loop.index }},
{% endfor %}
    from work_cleaned
)

{## agreement #}
{# For each column: the groups in which several members have a value, those whose members disagree, and the chance that
   any two rows agree. Hashes stand in for the values, so that columns of all types can be stacked. #}
with cells as materialized (
    select group_id, place, value, count(*) as members
    from (
        unpivot (
            select
                hash({{ key | map(attribute="column.sql") | join(", ") }}) as group_id,
{% for profile in profiles %}
                if(work_cleaned.{{ profile.column.sql }} is null, null, hash(work_cleaned.{{ profile.column.sql }})) as "{{ loop.index0 }}",
{% endfor %}
            from work_cleaned
        ) on columns(* exclude (group_id)) into name place value value
    )
    group by all
),
groups as (
    select place, count_if(members > 1) as compared, count_if(answers > 1) as disagreeing
    from (select place, sum(members) as members, count(*) as answers from cells group by place, group_id)
    group by place
),
chances as (
    select place, sum(pow(members, 2)) / pow(sum(members), 2) as by_chance
    from (select place, sum(members) as members from cells group by place, value)
    group by place
)
select place, compared, disagreeing, by_chance from groups inner join chances using (place)

{## cleaned #}
create temp view work_cleaned as
select
{% for column in columns %}
    {{ column.cleaned("input." ~ column.sql) }} as {{ column.sql }},
{% endfor %}
from sqlimpute_input as input

{## columns #}
{# For each column: its known and distinct values, whether they are whole, and its outermost numbers or its likely words for missing, with their counts. #}
with cells as (
    select name, value, count(*) as occurrences
    from (
        unpivot (
            select
{% for column in columns %}
                cast({{ column.sql }} as {{ "double" if is_number else "varchar" }}) as {{ column.sql }},
{% endfor %}
            from work_cleaned
        ) on columns(*) into name sqlimpute_name value sqlimpute_cell
    ) as unpivoted (name, value)
    group by name, value
)
select
    name, cast(sum(occurrences) as bigint), count(*),
{% if is_number %}
    bool_and(isfinite(value) and value = trunc(value)),
    arg_min([value, occurrences], value, {{ extremes }}) filter (isfinite(value)),
    arg_max([value, occurrences], value, {{ extremes }}) filter (isfinite(value))
{% else %}
    false, list((value, occurrences)) filter (regexp_full_match(value, {{ words | literal }})), null
{% endif %}
from cells
group by name

{## patterns #}
with patterns as (
    select concat({% for column in columns %}cast({{ column.sql }} is null as integer), {% endfor %}'') as bits, count(*) as row_count
    from work_cleaned
    group by 1
    order by 2 desc, 1
    limit {{ most }}
)
select list_filter([{{ sql.listed(columns | map(attribute="name")) }}], lambda name, place: bits[place] = '1'), row_count
from patterns
order by row_count desc, bits

{## keywords #}
select keyword_name from duckdb_keywords()

{## sample #}
{# A missing number is NaN. #}
select
{% for column in columns %}
    {{ "coalesce(%s, 'nan')" % column.as_expression().as_double if column.is_number else "cast(%s as varchar)" % column.sql }} as column_{{ loop.index }},
{% endfor %}
from work_cleaned
{% if every > 1 %}
qualify row_number() over () % {{ every }} = 0
{% endif %}

{## universe #}
select
    count(*) filter ({{ universe }}),
    count(*) filter (({{ universe }}) and {{ column.sql }} is null),
    count(*) filter (({{ universe }}) is false and {{ column.sql }} is not null),
    count(*) filter (({{ universe }}) is null and {{ column.sql }} is not null)
from work_cleaned
