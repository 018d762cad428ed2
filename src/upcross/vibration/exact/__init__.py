"""First passage of a linear oscillator under white noise, from the flow of its probability."""
