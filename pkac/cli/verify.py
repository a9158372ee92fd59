"""``pkac verify``."""

from pkac.cli import flags
from pkac.cli.streams import Exit, print_lines, say


def verify(run: flags.Run) -> int:
    """Recompute what a stored run claims.

    Checks feasibility, the energies, their descent and the bounds from the stored arrays alone.
    The exit status is 1 if something does not hold.
    """
    import pkac

    try:
        verification = pkac.verify(run)
    except pkac.VerificationError as error:
        say(f"pkac: not verified: {error}")
        return Exit.NOT_VERIFIED
    print_lines([str(verification)])
    return Exit.OK
