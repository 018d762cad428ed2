"""The second moments of a response against time, and integrals over them."""
