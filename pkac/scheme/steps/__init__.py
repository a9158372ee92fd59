"""The step from one iterate to the next, and the first iterate."""
