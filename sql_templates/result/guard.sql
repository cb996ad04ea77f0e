{# The digest is the fingerprint that the manifest has. #}
-- Stop unless {{ what | comment }} has the rows, in their order, that this script was made for.
set variable {{ table }}_is_same = (
    select if(count(*) = {{ found.rows }} and coalesce(sum(md5_number_lower(line)), 0) = {{ found.digest | int(base=16) }}, true,
        error({{ (what[0] | upper ~ what[1:] ~ " is not the one that this script was made for. For new data, run the plan again.") | literal }}))
    from (select concat(row_number() over (), unpack(concat('|', strlen(columns(*)::text), ':', columns(*)::text)))
        from {{ table }}) as lines (line)
)
