select current_setting('threads'), current_database()
