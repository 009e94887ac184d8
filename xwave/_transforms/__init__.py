"""The public transforms: each checks its arguments once, hands a plan to an engine, and lays out the result."""
