"""What a study asks for: its file or mapping, the points of its sweeps, and a task for each."""
