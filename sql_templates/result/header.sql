-- Made by sqlimpute {{ version }} with seed {{ seed }}.
-- Run in DuckDB 2, it leaves the result in the temporary table sqlimpute_result.
-- It builds in facts about its input, and stops on any other. For new data, run the plan again.
{% for table, what in held.items() %}
-- {{ what | comment }} wasn't a file or a stored table: provide it under the name {{ table }}.
{% endfor %}
-- {{ "%*s" % (width, "Line") }}  Contents
{% for line, text in contents %}
-- {{ "%*s" % (width, line) }}  {{ text | comment }}
{% endfor %}
