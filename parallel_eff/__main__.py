"""`python -m parallel_eff`."""

from parallel_eff.cli.main import main

main()
