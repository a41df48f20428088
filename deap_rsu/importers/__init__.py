"""From the files that transport people have to a road table: one reader a format, and one pipeline."""
