"""Error mitigation. Each technique changes circuits, or estimates from their counts, or both."""
