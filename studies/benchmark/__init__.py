"""pkac beside Newton's method and a conic solver: ``python -m studies.benchmark``."""
