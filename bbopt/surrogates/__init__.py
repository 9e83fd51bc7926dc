"""Arrays in, predictions out. Knows no problems and no files."""
