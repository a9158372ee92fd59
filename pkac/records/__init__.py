"""The stream of immutable records that a run emits."""
