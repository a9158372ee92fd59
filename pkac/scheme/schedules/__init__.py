"""Rules for the relaxation interval ε."""
