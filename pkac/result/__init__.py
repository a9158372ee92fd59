"""What a solve returns, and its summary for people."""
