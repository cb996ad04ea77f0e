{# For each expression: how many values both files have, and which and how many only the input has, and only the donor file. #}
{% for expression in expressions %}
select
    {{ loop.index0 }},
    count_if(is_here and is_there),
    cast(min(value, {{ examples }}) filter (not is_there) as varchar[]),
    count_if(not is_there),
    cast(min(value, {{ examples }}) filter (not is_here) as varchar[]),
    count_if(not is_here)
from (
    select value, bool_or(not is_given) as is_here, bool_or(is_given) as is_there
    from (
        select {{ expression.sql }} as value, {{ own.is_from_donor_file }} as is_given
        from {{ frame.first_rows }}
        where {{ run.inside }}
    )
    where value is not null
    group by value
)
{{ "union all" if not loop.last }}
{% endfor %}
order by 1
