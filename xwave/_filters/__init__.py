"""Filter banks, mode names, and what follows from the taps alone."""
