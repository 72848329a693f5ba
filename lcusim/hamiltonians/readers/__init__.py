"""File formats, recognised by their content and never by their name."""

from lcusim.hamiltonians.readers.recognition import from_file
from lcusim.hamiltonians.readers.structures import from_structure, is_structure
from lcusim.hamiltonians.readers.text import from_text

__all__ = ["from_file", "from_structure", "from_text", "is_structure"]
