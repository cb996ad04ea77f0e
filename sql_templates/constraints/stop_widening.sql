-- {{ title }}: those recipients are left for a later step.
update step_profiles set may_retry = false where profile_id in (select profile_id from step_rejected)
