"""``python -m pkac`` is the ``pkac`` command."""

from pkac.cli import main

raise SystemExit(main())
