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
        {{ own.row }} as row_id, {{ p }}person as person, {{ p }}home as home, {{ p }}has_row as has_row, {{ p }}may_take as may_take,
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
    select row_id, profile_id, donor_id, how, distance, donated, value from step_matches
{% if has_owners %}
    union all
    select row_id, profile_id, donor_id, 'ownership', distance, null, 0 from step_owners where not owns
{% endif %}
)
select
    row_id, person, home, has_row, may_take, given, contradicts, profile_id, donor_id, distance,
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
left join imputed using (row_id);

create or replace temp view step_outcomes as
select * from step_worked_out
{% if not step.spouse %}
union all by name
select
    {{ own.row }} as row_id, 1 as person, {{ own.row }} as home, {{ p }}amount as value, {{ p }}amount as copied, false as contradicts,
    {{ "'-1'" if step.has_text_summary else -1 }} as s, {{ p }}amount as d, {{ p }}amount as e, 2 as t
from step_people
where {{ is_plain }}
{% endif %}
