"""The three routes from a spectrum and a duration to each storey's ductility and energy."""
