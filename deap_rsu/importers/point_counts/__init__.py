"""`--counts`: joining counts to roads that have none. `joining` is the way in."""
