"""The exact search for near donors."""
