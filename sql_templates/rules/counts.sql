with judged as (
    select
{% for rule in rules %}
        {{ rule.sql }} as meets_{{ loop.index }},
{% endfor %}
    from {{ frame.first_rows }}
)
select
{% for rule in rules %}
    [count(*) filter (meets_{{ loop.index }}), count(*) filter (not meets_{{ loop.index }}), count(*) - count(meets_{{ loop.index }})],
{% endfor %}
from judged
