"""Where searches run and what is kept."""
