{% import "parts/macros.sql" as parts %}
copy ({{ parts.groups_by_part(groupings, partition) }}) to {{ file | literal }} (format parquet)
