select {{ "cast(%s as date) - date '1970-01-01'" % value.sql if is_day else value.sql if value.type is exact_type else "cast(%s as double)" % value.sql }}
