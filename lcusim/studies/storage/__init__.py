"""The results folder: what is written there, and how it adds up to records."""
