"""Stored runs for people to read: as rows of text, and as a page with pictures."""
