{# Each fault with its count and first households. A disagreement is named by a colon and the column. #}
with households as (
    select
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
group by fault
order by fault
