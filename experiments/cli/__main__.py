"""`python -m experiments.cli` is the `randfield` command."""

from experiments.cli import main

raise SystemExit(main())
