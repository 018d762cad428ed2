"""`python -m upcross`."""

from upcross.cli.launch import main

main()
