create temp table {{ table }} as
select * exclude (column_number, place) from report_value_lines order by column_number, place
