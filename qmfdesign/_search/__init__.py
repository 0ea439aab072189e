"""From a baseline and bounds to `optim` problems, and back to a design."""
