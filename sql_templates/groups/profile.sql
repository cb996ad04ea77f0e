{% import "groups/macros.sql" as group %}
{# Whether a key is missing, whether a member lacks what another has, and by column the groups whose members disagree. #}
{% set is_first = "key_1 = %d and " % turn.copies.first.number if turn.copies.are_several else "" %}
select
    bool_or(false{% for key in groups.keys %} or key_{{ loop.index }} is null{% endfor %}),
    bool_or(false{% for column in columns %} or is_partial_{{ loop.index }}{% endfor %}),
    [
{% for column in columns %}
        (
            select (count(*), arg_min({{ group.label(turn, groups) }}, first_id, {{ examples }}))
            from {{ groups.table }}
            where {{ is_first }}disagrees_{{ loop.index }}
        ),
{% endfor %}
    ]
from {{ groups.table }}
