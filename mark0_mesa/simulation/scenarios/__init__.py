"""What a run is asked to do: its timeline, the axes of a sweep, and its specification."""
