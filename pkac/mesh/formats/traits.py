"""What the readers say of traits that several formats share."""

from pkac.support.errors import InputError

PERIODIC = "the mesh is periodic, but periodicity is not applied: those sides are plain boundary"


def one_part(remedy: str) -> InputError:
    """The error for a file that holds only some of a mesh's cells."""
    return InputError(f"it is one part of a partitioned mesh; {remedy}")
