"""What the commands do, from start to end. The CLI only parses, calls one of these, and prints."""
