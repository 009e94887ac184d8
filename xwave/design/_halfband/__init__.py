"""Half-band product filters of least stop-band energy."""
