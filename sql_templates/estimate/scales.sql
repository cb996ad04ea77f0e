{# Whether the response is 0 or 1 throughout; and each number's mean, roughly, and its spread. #}
select
    coalesce(bool_and(value_0 in (0, 1)), true),
    [{% for place in places %}[{{ sql.rounded("avg(value_%d)" % place) }}, max(value_{{ place }}) - min(value_{{ place }})], {% endfor %}]
from estimate_units
