"""Methods for continuous variables."""
