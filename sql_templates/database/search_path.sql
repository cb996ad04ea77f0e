select current_database(), current_setting('search_path')
