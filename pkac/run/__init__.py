"""Around the stream of steps: what is warned of before it, what is logged of it, and its end."""
