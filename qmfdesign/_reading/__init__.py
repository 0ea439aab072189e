"""From tables of numbers to a design, by one rule: a table is taken if it is the one that makes a working bank."""
