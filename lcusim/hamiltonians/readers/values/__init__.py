"""Lists, dictionaries and other libraries' objects, and what those libraries print or save."""
