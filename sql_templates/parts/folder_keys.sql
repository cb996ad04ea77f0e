{# The key that each file's folders give, and its rank. `fits` is false where a name isn't of its column's type. #}
{% import "parts/macros.sql" as part %}
with typed as (
    select
{% for type in types.values() %}
        url_decode(cast(text_{{ loop.index }} as varchar)) as given_{{ loop.index }},
        try_cast(given_{{ loop.index }} as {{ type }}) as key_{{ loop.index }},
{% endfor %}
        file
    from (
        values
{% for texts in files %}
            ({{ loop.index }}, {{ sql.listed(texts) }}){{ "," if not loop.last }}
{% endfor %}
    ) as folders (file{% for _ in types %}, text_{{ loop.index }}{% endfor %})
)
select
    dense_rank() over (order by {% for _ in types %}key_{{ loop.index }}{{ ", " if not loop.last }}{% endfor %}),
    {%+ for _ in types %}(given_{{ loop.index }} is null) = (key_{{ loop.index }} is null){{ " and " if not loop.last }}{% endfor %} as fits,
{% for type in types.values() %}
    {{ part.text("key_%d" % loop.index, type) }},
{% endfor %}
from typed
order by file
