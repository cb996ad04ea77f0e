-- The input's cells as they are written. Nothing is left to DuckDB's guesses.
create or replace temp view sqlimpute_cells as
select * from read_csv(
    {{ sql.file_list(files) }},
    auto_detect = false, header = true, strict_mode = true, hive_partitioning = false,
    delim = {{ delimiter | literal }}, quote = '"', escape = '"', comment = '',
{% set entries = [] %}
{% for name in names %}{% set _ = entries.append(name | literal ~ ": 'text'") %}{% endfor %}
    columns = {{ "{" }}{{ entries | wrapped(8) }}{{ "}" }}
)
