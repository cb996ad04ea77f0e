-- Made by sqlimpute {{ version }} with seed {{ seed }}.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
{% for table, what in held.items() %}
-- {{ what | comment }} wasn't a file or a stored table: provide it under the name {{ table }}.
{% endfor %}
