"""The structures that respond."""
