"""A problem on one discrete space, and its iterates."""
