"""Readers, which find the tables of numbers in a file. Which of them is a filter is for `qmfdesign._reading`."""
