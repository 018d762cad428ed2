"""Jinja2 templates: the loops and the module layout around the derived expressions."""
