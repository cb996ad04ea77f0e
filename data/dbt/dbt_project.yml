name: survey
profile: survey
flags:
  send_anonymous_usage_stats: false
models:
  survey:
    +materialized: table
