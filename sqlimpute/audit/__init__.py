"""The audit folder and its reports."""
