set search_path = {{ ("%s,%s.main" % (schema, home | identifier)) | literal }}
