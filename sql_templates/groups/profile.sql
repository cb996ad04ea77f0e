{% import "groups/macros.sql" as group %}
{# Whether a key is missing, whether a member lacks what another has, and by column the groups whose members disagree. #}
select
    bool_or(false{% for key in groups.keys %} or key_{{ loop.index }} is null{% endfor %}),
    bool_or(false{% for column in columns %} or is_partial_{{ loop.index }}{% endfor %}),
    [
{% for column in columns %}
        (
            select (count(*), arg_min({{ group.label(run, groups) }}, first_id, {{ examples }}))
            from {{ frame.first(groups.table) }}
            where disagrees_{{ loop.index }}
        ),
{% endfor %}
    ]
from {{ groups.table }}
