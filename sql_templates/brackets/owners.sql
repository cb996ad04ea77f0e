-- {{ title }}: the imputed ownership.
create or replace temp table step_owners as
select row_id, profile_id, donor_id, distance, donated = 1 as owns, how from step_matches
