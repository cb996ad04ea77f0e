{% macro with_value(value) -%}
coalesce(step_require(
{%- for column in rule.require.columns %}{{ "if(%s, cast(%d as %s), %s)" % (column.when.lacking, value, column.type, column.sql) if column in rule.members else column.sql }}{{ ", " if not loop.last }}{% endfor %}
{%- for column in rule.require.watched %}, {{ column.reported }}, {{ column.state }}{% endfor %}), false)
{%- endmacro %}
-- {{ title }}: the members are all 0 or 1. Deduce a row's one missing member where only one of those meets require.
create or replace temp table step_values as
select
{% for member in rule.members %}
    {{ member.when.lacking }} as changes_{{ loop.index }},
    cast(if({{ member.when.lacking }}, cast({{ with_value(1) }} as integer), null) as {{ member.type }}) as value_{{ loop.index }},
    if({{ sql.any_filled(rule.members) }}, 'amended', 'edited') as state_{{ loop.index }},
{% endfor %}
    {{ own.row }} as row_id
from {{ frame.rows }}
where {{ rule.is_open }} and {{ rule.sql("missing_count") }} = 1 and {{ with_value(0) }} <> {{ with_value(1) }}
    and not exists (
        from {{ frame.rows }}
        where false{% for member in rule.members %} or cast({{ member.sql }} as double) not in (0, 1) and not {{ member.when.skipped }}{% endfor +%}
    )
