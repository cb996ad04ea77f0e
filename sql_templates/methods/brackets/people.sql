{% import "methods/brackets/macros" as bracket %}

{## people #}
{% set p = own.prefix %}
{# A spouse without a row still needs an id, to sort and draw by. #}
{% set past_all_rows = 2 ** 31 %}
{% set has_spouse = people | length > 1 %}
{% set home = "home." if has_spouse else "" %}
{% set count = step.points | length %}
{% set bottom, top = step.bottom | literal, step.top | literal %}
{# The highest or lowest point that got an answer. #}
{% macro point_where(code, is_highest) -%}
case{% for number in range(1, count + 1) | sort(reverse=is_highest) %} when {{ p }}answer{{ number }} = {{ code }} then {{ step.points[number - 1] | literal }}{% endfor %} end
{%- endmacro %}
{% macro said(person) -%}
{% set amount = person.amount %}
        {{ "if(%s%s = 'outside', null, %s%s)" % (home, amount.state, home, amount.sql) }} as {{ p }}given,
        {{ home }}{{ amount.state }} as {{ p }}given_state,
        {{ bracket.control(step, person.control, home) if person.control else "'yes'" }} as {{ p }}control,
        {{ sql.any_filled(person.filled_control, home) }} as {{ p }}is_control_imputed,
        {{ sql.any_filled(person.filled_bracket, home) }} as {{ p }}is_bracket_imputed,
{% if is_repeat %}
{% for column in person.summaries %}
        {{ home }}{{ column.sql }} as {{ p }}earlier_{{ "sdet"[loop.index0] }},
{% endfor %}
{% endif %}
{% for answer in person.answers %}
        cast({{ bracket.answer(answer, home) }} as tinyint) as {{ p }}answer{{ loop.index }},
{% endfor %}
{% if step.lower or step.upper %}
        {{ bracket.if_asked(person.lower, home) if person.lower else "null" }} as {{ p }}lower,
        {{ bracket.if_asked(person.upper, home) if person.upper else "null" }} as {{ p }}upper,
{% endif %}
{%- endmacro %}
{% macro marked() -%}
{% for name, condition in marks.items() %}{{ condition }} as {{ p }}{{ name }}, {% endfor %}
{%- endmacro %}
{% macro takes_part(person) -%}
{{ run.inside }}{{ " and " ~ person.amount.universe.sql if person.amount.universe }}
{%- endmacro %}
-- {{ title }}: what each person's answers say. Types (t): 1 legitimately missing, 2 valid,
-- 3 closed bracket, 4 bottom-open, 5 top-open, 6 no bracket, 7 ownership unknown.
create or replace temp view step_people as
with said as (
{% for person in people %}
{% if has_spouse %}
{% set own_row = "pair.respondent_row" if loop.first else "coalesce(pair.spouse_row, pair.respondent_row)" %}
    -- The {{ "respondent" if loop.first else "spouse" }}: the household's answers, with the person's own other columns.
    select
        {{ sql.with_states(columns, "person.") }}
        person.{{ own.weight }}, home.{{ p }}may_take, home.{{ p }}may_give,
        {{ "pair." ~ frame.from_key if frame.from_key }}{{ "pair.respondent_row" if loop.first else "coalesce(pair.spouse_row, pair.respondent_row + %d)" % past_all_rows }} as {{ own.row }},
{{ said(person) }}        {{ loop.index }} as {{ p }}person,
        {{ "true" if loop.first else "pair.spouse_row is not null" }} as {{ p }}has_row,
        pair.respondent_row as {{ p }}home
    from step_households as pair
    inner join (
        select
        {{ sql.with_states(person.history) }}
        {{ marked() }}{{ frame.keys }}
        from {{ frame.rows }}
        where {{ takes_part(person) }}
    ) as home on home.{{ own.row }} = pair.respondent_row{{ frame.in_imputation("home", "pair") if frame.imputations.are_several }}
    inner join {{ frame.table }} as person on person.{{ own.row }} = {{ own_row }}{{ frame.in_imputation("person", "pair") }}
{{ "    union all" if loop.first }}
{% else %}
    select
        {{ sql.with_states(columns) }}
        {{ marked() }}{{ own.weight }},
        {{ frame.keys }},
{{ said(person) }}        1 as {{ p }}person,
        true as {{ p }}has_row,
        {{ own.row }} as {{ p }}home
    from {{ frame.rows }}
    where {{ takes_part(person) }}
{% endif %}
{% endfor %}
),
bounded as (
    select
        *,
        if({{ p }}given >= {{ bottom }}{{ " and %sgiven <= %s" % (p, top) if step.top is not none }}, {{ p }}given, null) as {{ p }}amount,
{% if count %}
        {{ point_where(5, true) }} as {{ p }}above,
        {{ point_where(1, false) }} as {{ p }}below,
        {{ point_where(3, true) }} as {{ p }}about,
        {{ point_where(3, false) }} as {{ p }}also_about
{% elif step.lower or step.upper %}
        {{ p }}lower as {{ p }}above,
        {{ "if(%supper > %s, null, %supper)" % (p, top, p) if step.top is not none else p ~ "upper" }} as {{ p }}below,
        if({{ p }}lower = {{ p }}upper, {{ p }}lower, null) as {{ p }}about
{% else %}
        cast(null as integer) as {{ p }}above, cast(null as integer) as {{ p }}below, cast(null as integer) as {{ p }}about
{% endif %}
    from said
),
checked as (
    select
        *,
{% if count %}
        coalesce(
            {{ p }}above >= {{ p }}below or {{ p }}above >= {{ p }}about or {{ p }}about >= {{ p }}below or {{ p }}about > {{ p }}also_about
                or {{ p }}below <= {{ bottom }}{{ " or %sabove >= %s" % (p, top) if step.top is not none }},
            false
        ) as {{ p }}contradicts
{% elif step.lower or step.upper %}
        coalesce({{ p }}above > {{ p }}below or {{ p }}below < {{ bottom }}{{ " or %sabove > %s" % (p, top) if step.top is not none }}, false) as {{ p }}contradicts
{% else %}
        false as {{ p }}contradicts
{% endif %}
    from bounded
)
select
    *,
    case
        when {{ p }}contradicts or coalesce({{ p }}above, {{ p }}below, {{ p }}about) is null then null
        when {{ p }}about is not null then 3
        when {{ p }}above is null then 4
        when {{ p }}below is null then 5
        else 3
    end as {{ p }}bracket_type,
    case
        when {{ p }}amount is not null or {{ p }}control = 'no' then 2
        when {{ p }}control is null then 1
{% if has_spouse and not step.control %}
        when not {{ p }}has_row and coalesce({{ p }}given, {{ p }}above, {{ p }}below, {{ p }}about) is null then 1
{% endif %}
        else coalesce({{ p }}bracket_type, if({{ p }}control = 'yes', 6, 7))
    end as {{ p }}t
from checked

{## with_unknown_owners #}
select distinct {{ frame.imputation_number }} from step_people where {{ own.prefix }}t = 7 and {{ own.prefix }}may_take

{## owners #}
-- {{ title }}: the imputed ownership.
create or replace temp table step_owners as
select {{ frame.number() }} as imputation_id, row_id, profile_id, donor_id, distance, donated = 1 as owns, how from step_matches

{## count_owners #}
select count(*) from {{ frame.first("step_owners") }} where owns

{## households #}
-- {{ title }}: pair each respondent's row with the spouse's, if there is one.
create or replace temp table step_households as
select
    {{ frame.as_key }}min({{ own.row }}) filter (cast({{ respondent.sql }} as integer) = 1) as respondent_row,
    min({{ own.row }}) filter (cast({{ respondent.sql }} as integer) = 0) as spouse_row
from {{ frame.rows }}
group by {{ keys }}

{## check_households #}
{# In the first imputation that has any, each fault with its count and first households. A disagreement is named by a
   colon and the column. #}
with households as (
    select
        {{ frame.imputation_number }} as imputation_id,
        {{ household.sql }} as household,
        case
            when {{ household.sql }} is null then 'unnamed'
            when not bool_and(coalesce(cast({{ respondent.sql }} as double) in (0, 1), false)) then 'unmarked'
            when count(*) > 2 then 'crowded'
            when sum(cast({{ respondent.sql }} as integer)) = 2 then 'two respondents'
            when sum(cast({{ respondent.sql }} as integer)) = 0 then 'no respondent'
{% for universe in universes %}
            when count(distinct coalesce({{ universe }}, false)) > 1 then 'divided'
{% endfor %}
            when count(distinct {{ chosen }}) > 1 then 'half chosen'
{% for column in columns %}
            when min({{ column.sql }}) <> max({{ column.sql }})
                or count({{ column.sql }}) > 0 and count({{ column.sql }}) filter (cast({{ respondent.sql }} as integer) = 1) = 0
                then {{ (":" ~ column.name) | literal }}
{% endfor %}
        end as fault
    from {{ frame.rows }}
    group by {{ keys }}
)
select fault, count(*), min(coalesce(cast(household as varchar), 'NULL'), {{ examples }})
from households
where fault is not null
group by imputation_id, fault
qualify imputation_id = min(imputation_id) over ()
order by fault

{## check_codes #}
{# A line for each imputation. #}
{% macro fault(column, is_bad) -%}
{
        count: count(*) filter ({{ is_bad }}),
        code: cast(min({{ column.sql }}) filter ({{ is_bad }}) as varchar),
        ids: cast(arg_min({{ sql.row_id(ids, own, "frame") }}, {{ own.row }}, {{ examples }}) filter ({{ is_bad }}) as varchar[])
    }
{%- endmacro %}
{% set control = person.control and person.control.column %}
select
{% if control %}
{% set is_higher = " and %s < %s" % (control.sql, [codes.yes, codes.no] | max) if codes.yes is number and codes.no is number and control.type not in ("VARCHAR", "BOOLEAN") else "" %}
    {{ fault(control, "%s and %s not in (%s, %s)%s" % (bracket.is_asked(control), control.sql, sql.typed(codes.yes, control.type), sql.typed(codes.no, control.type), is_higher)) }},
{% endif %}
{% for answer in person.answers %}
    {{ fault(answer.column, bracket.answer(answer) ~ " not in (0, 1, 3, 5, 8, 9)") }},
{% endfor %}
from {{ frame.rows }} as frame
where {{ run.inside }}
{% for column in frame.imputation_columns %}
group by {{ column }}
order by {{ column }}
{% endfor %}
