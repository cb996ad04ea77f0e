{% import "brackets/macros.sql" as bracket %}
{% set p = own.prefix %}
{% set count = step.points | length %}
-- {{ title }}: each person's amount, with the summary (s), bottom (d), top (e) and type (t) of the bracket.
{% if not step.spouse %}
-- Those with a valid amount need no join, and are kept apart for speed.
{% endif %}
create or replace temp table step_worked_out as
with people as (
    select
        {{ own.row }} as row_id, {{ p }}person as person, {{ p }}home as home, {{ p }}t as t,
        {{ p }}given as given, {{ p }}amount as amount, {{ p }}contradicts as contradicts,
        if({{ p }}t = 3, {{ p }}about, null) as about, {{ p }}above as above, {{ p }}below as below,
{% if step.has_text_summary %}
        coalesce(nullif(ltrim(concat({% for number in range(count, 0, -1) %}{{ p }}answer{{ number }}{{ ", " if not loop.last }}{% endfor %}), '0'), ''), '0') as digits
{% else %}
        0{% for number in range(count) %} + cast({{ p }}answer{{ number + 1 }} as bigint) * {{ 10 ** number }}{% endfor %} as digits
{% endif %}
    from step_people{{ "\n    where %samount is null or %scontradicts" % (p, p) if not step.spouse }}
),
imputed as (
    select row_id, cell_id, donor_id, how, distance, donated, value from step_matches
{% if has_owners %}
    union all
    select row_id, cell_id, donor_id, 'ownership', distance, null, 0 from step_owners where not owns
{% endif %}
)
select
    row_id, person, home, given, contradicts, cell_id, donor_id, distance,
    case when amount is not null then amount when t <= 2 then 0 else coalesce(about, imputed.value, donated) end as value,
    -- A value that is someone's reported amount keeps all its digits here, which a double may not.
    coalesce(amount, donated) as copied,
    case when amount is not null then null when t <= 2 then 'control' when about is not null then 'about' else how end as how,
    case
        when t <= 2 then {{ "cast(t - 3 as varchar)" if step.has_text_summary else "t - 3" }}
        when contradicts or t = 7 then {{ "'0'" if step.has_text_summary else 0 }}
{% if step.lower or step.upper %}
        when t < 6 then null
{% endif %}
        else digits
    end as s,
{% for name, bound in (("d", "above"), ("e", "below")) %}
    case
{% if step.spouse %}
        when t = 1 and row_id > {{ bracket.no_row }} then -1
{% endif %}
        when t = 2 then coalesce(amount, 0)
        when t between 3 and 5 then coalesce(about, {{ bound }})
    end as {{ name }},
{% endfor %}
    t
from people
left join imputed using (row_id);

create or replace temp view step_outcomes as
select * from step_worked_out
{% if not step.spouse %}
union all by name
select
    {{ own.row }} as row_id, 1 as person, {{ own.row }} as home, {{ p }}amount as value, {{ p }}amount as copied, false as contradicts,
    {{ "'-1'" if step.has_text_summary else -1 }} as s, {{ p }}amount as d, {{ p }}amount as e, 2 as t
from step_people
where {{ p }}amount is not null and not {{ p }}contradicts
{% endif %}
