"""Array code that transforms and engines share: continuing a signal past its ends, sums of its shifts, and its gaps."""
