{# What growing needs to know about the donors: their number, the heaviest weight, each predictor, and each numeric response. #}
create or replace temp table tree_donors as
select {% for name in needed %}{{ name }}, {% endfor %} {{ own.weight if use_weights else "1e0" }} as {{ own.prefix }}tree_weight
from {{ sql.donor_rows(turn, roles) }}{{ " where " ~ own.weight ~ " > 0" if use_weights }};

select
    count(*),
    max({{ own.prefix }}tree_weight),
    [
{% for predictor in predictors %}
{% set value = sql.as_number(predictor) if predictor.is_number else predictor.sql %}
        {
            has_nulls: count({{ value }}) < count(*),
            infinite: {{ "count_if(isinf(%s))" % predictor.sql if predictor.is_number and predictor.type is float_type else 0 }},
            varies: count({{ value }}) > 0 and (count({{ value }}) < count(*) or min({{ value }}) < max({{ value }})),
            levels: {{ 0 if predictor.is_number else "count(distinct " ~ value ~ ") + cast(count(" ~ value ~ ") < count(*) as integer)" }}
        },
{% endfor %}
    ],
    [
{% for number in numbers %}
        [min({{ sql.as_number(number) }}), max({{ sql.as_number(number) }})],
{% endfor %}
    ]
from tree_donors
