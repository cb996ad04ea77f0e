-- Made by sqlimpute {{ version }} with seed {{ seed }}.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
{% if source.is_held and not saved %}
-- The input wasn't a file or a stored table: provide it under the name sqlimpute_data.
{% endif %}
