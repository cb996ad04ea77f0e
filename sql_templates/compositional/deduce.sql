{% set total = rule.total %}
-- {{ title }}: deduce what the total implies: a row's one missing member{{ ", or 0 for parts that nothing is left for" if not rule.has_negatives }}.
create or replace temp table step_values as
with sums as (
    select
        {{ sql.with_states(rule.members + (rule.require.columns + rule.require.watched) | list if rule.require else rule.members) }}
        {{ own.row }},
        {{ rule.sql("remainder") }} as {{ own.prefix }}remainder,
        {{ rule.sql("missing_count") }} as {{ own.prefix }}missing
    from {{ frame.rows }}
    where {{ rule.is_open }} and not {{ rule.sql("overshoots") }}
),
deduced as (
    select
{% for member in rule.members %}
{% set left = own.prefix ~ "remainder" %}
{% set left = "-" ~ left if member is sameas total else left if rule.has_negatives else "greatest(" ~ left ~ ", 0)" %}
        {{ member.when.lacking }} as changes_{{ loop.index }},
        {{ rule.sql("from_units", left) }} as deduced_{{ loop.index }},
{% endfor %}
{% for column in (rule.require.columns if rule.require else []) %}
        {{ column.sql }} as require_{{ loop.index }},
{% endfor %}
{% for column in (rule.require.watched if rule.require else []) %}
        {{ column.reported }} as reported_{{ loop.index }}, {{ column.state }} as watched_{{ loop.index }},
{% endfor %}
        if({{ sql.any_filled(rule.members) }}, 'amended', 'edited') as state,
        {{ own.row }} as row_id
    from sums
    where {{ own.prefix }}missing = 1
{% if not rule.has_negatives %}
        or {{ own.prefix }}missing > 1 and {{ own.prefix }}remainder <= {{ rule.tolerance }} and not {{ total.when.lacking }}
{% endif %}
)
select
{% for member in rule.members %}
    changes_{{ loop.index }},
    if(changes_{{ loop.index }}, deduced_{{ loop.index }}, null) as value_{{ loop.index }},
    state as state_{{ loop.index }},
{% endfor %}
    row_id
from deduced
{% if rule.require %}
where step_require(
{%- for column in rule.require.columns %}
{%- set number = rule.members.index(column) + 1 if column in rule.members %}
{{- ", " if not loop.first }}{{ "if(changes_%d, deduced_%d, require_%d)" % (number, number, loop.index) if number else "require_" ~ loop.index }}
{%- endfor %}
{%- for column in rule.require.watched %}, reported_{{ loop.index }}, watched_{{ loop.index }}{% endfor %})
{% endif %}
