-- {{ title }}: pair each respondent's row with the spouse's, if there is one.
create or replace temp table step_households as
select
    min({{ own.row }}) filter (cast({{ respondent.sql }} as integer) = 1) as respondent_row,
    min({{ own.row }}) filter (cast({{ respondent.sql }} as integer) = 0) as spouse_row
from {{ frame.rows }}
group by {{ keys }}
