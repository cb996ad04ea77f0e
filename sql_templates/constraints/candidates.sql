-- {{ title }}: the donors that each recipient could take.
create or replace temp view step_candidates as
{{ query }}
