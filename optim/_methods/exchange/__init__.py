"""A method for combinatorial problems, whose moves keep a count, an assignment or a permutation."""
