"""Reads delimited text. DuckDB's sniffer loses data, so every cell is read as text and typed from all rows."""
