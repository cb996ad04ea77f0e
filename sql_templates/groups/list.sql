-- {{ title }}: the groups by {{ groups.noun | comment }}, and the value that each has. A reported one comes before an imputed one.
create or replace temp table {{ groups.table }} as
with members as (
    select
        {{ frame.as_key }}{{ groups.named_keys }},
{% for column in columns %}
        if({{ column.when.skipped }}, null, {{ column.sql }}) as value_{{ loop.index }},
        if({{ column.sql }} is null or {{ column.when.skipped }}, null, {{ own.row }}) as known_{{ loop.index }},
        if({{ column.sql }} is not null and {{ column.state }} in ('reported', 'edited'), {{ own.row }}, null) as reported_{{ loop.index }},
{% if column.may_be_excluded %}
        cast({{ column.sql }} as double) = {{ column.outlier }} as is_outlier_{{ loop.index }},
{% endif %}
{% endfor %}
{% if is_weighted %}
        {{ own.weight }} as weight,
{% endif %}
        {{ own.row }} as row_id
    from {{ frame.rows }} where {{ groups.is_member }}
)
select
    {{ frame.key() }}{{ groups.names }},
{% for column in columns %}
{% set n = loop.index %}
    coalesce(min(reported_{{ n }}), min(known_{{ n }})) as donor_{{ n }},
    coalesce(arg_min(value_{{ n }}, reported_{{ n }}), arg_min(value_{{ n }}, known_{{ n }})) as group_value_{{ n }},
    min(reported_{{ n }}) is null as is_imputed_{{ n }},
    count(value_{{ n }}) not in (0, count(*)) as is_partial_{{ n }},
    coalesce(min(value_{{ n }}) <> max(value_{{ n }}), false) as disagrees_{{ n }},
{% if column.may_be_excluded %}
    coalesce(bool_or(is_outlier_{{ n }}), false) as has_outlier_{{ n }},
{% endif %}
{% endfor %}
{% if is_weighted %}
    -- The members' mean weight, summed in whole numbers so that it is exact.
    if(
        min(weight) = max(weight),
        min(weight),
        cast(sum(cast(ceil(weight / unit) as bigint)) as double) / count(*) * min(unit)
    ) as mean_weight,
{% else %}
    1e0 as mean_weight,
{% endif %}
    min(row_id) as first_id
from members
{% if is_weighted %}
cross join (select pow(2, floor(log2(greatest(max({{ own.weight }}), 1e-250))) - 61) as unit from {{ frame.table }})
{% endif %}
group by {{ frame.key() }}{{ groups.names }}
