"""`python -m upcross`."""

from upcross.cli.app import main

main()
