"""File formats, recognised by their content and never by their name."""

from lcusim.hamiltonians.readers.recognition import from_file, from_value
from lcusim.hamiltonians.readers.text import from_text

__all__ = ["from_file", "from_text", "from_value"]
