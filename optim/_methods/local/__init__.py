"""A local search that needs no settings, for smooth, kinked, noisy and mixed-integer problems."""
