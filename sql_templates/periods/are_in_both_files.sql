select exists (select 1 from {{ frame.rows }} group by {{ panel.period.sql }} having count(distinct {{ frame.is_from_donor_file }}) > 1)
