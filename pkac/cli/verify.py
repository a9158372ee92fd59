"""``pkac verify``."""

from pkac.cli.show import Runs
from pkac.cli.streams import Exit, print_lines, say


def verify(runs: Runs) -> int:
    """Recompute what stored runs claim.

    Checks feasibility, the energies, their descent and the bounds from the stored arrays alone.
    The exit status is 1 if something does not hold.
    """
    from pkac.verification.claims import VerificationError
    from pkac.verification.verify import verdicts

    status = Exit.OK
    for prefix, verdict in verdicts(runs):
        if isinstance(verdict, VerificationError):
            say(f"pkac: not verified: {prefix}{verdict}")
            status = Exit.NOT_VERIFIED
        else:
            print_lines([f"{prefix}{verdict}"])
    return status
