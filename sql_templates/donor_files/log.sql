{# Nothing is kept of the donor file's own rows. As donors they count down from -1, since later steps may add rows. #}
{% set rows = frame.last_row %}
delete from work_changes where step_run = {{ run.number }} and row_id > {{ rows }};

update work_changes set donor_id = {{ rows }} - donor_id where step_run = {{ run.number }} and donor_id > {{ rows }}
