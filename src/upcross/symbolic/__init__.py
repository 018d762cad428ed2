"""The toolchain: kernel records, the printer, the emitter and the checks."""
