"""What every stage uses: array types, errors, text, plugins, and the limits of the machine."""
