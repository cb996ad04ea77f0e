select current_database(), current_schema()
