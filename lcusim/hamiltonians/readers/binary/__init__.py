"""Formats that are recognised by the first bytes of a file."""
