"""What is stored, and how to read it: fronts, bounds, run files and the manifest of a study."""
