"""From integer taps to adders, and from adders to code."""
