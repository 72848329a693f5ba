"""Matrix product states, which hold weakly entangled states of systems too wide for a vector."""
