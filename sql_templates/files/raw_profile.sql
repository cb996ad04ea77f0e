{% import "files/moments.sql" as moments %}
{# What decides each column's type. A date's user-defined missing values don't count as dates. #}
select
{% for column in columns %}
{% set number, clock = "number_%d" % loop.index0, column.clock %}
    {
        is_whole: coalesce(bool_and({{ number }} = trunc({{ number }}) and abs({{ number }}) <= {{ 2 ** 53 }}), false),
        has_tags: coalesce(bool_or(starts_with(text_{{ loop.index0 }}, '.')), false),
{% if clock %}
{% set is_coded = moments.is_coded(number, column.missing) %}
{% set days = "%s / %d" % (number, clock.per_day) %}
        has_values: count({{ number }}) > 0,
        has_codes: coalesce(bool_or({{ is_coded }}), false),
        is_midnight: coalesce(bool_and({{ is_coded }} or {{ number }} % {{ clock.per_day }} = 0), true),
        is_within_day: coalesce(bool_and({{ is_coded }} or {{ days }} >= 0 and {{ days }} < 1), true),
        is_over_a_year: coalesce(bool_and(abs({{ days }}) > 366), false),
        is_within_calendar: coalesce(bool_and(
            {{ is_coded }} or floor({{ days }}) between date '0001-01-01' - date '{{ clock.origin }}' and date '9999-12-31' - date '{{ clock.origin }}'
        ), true),
{% endif %}
    },
{% endfor %}
from sqlimpute_raw
