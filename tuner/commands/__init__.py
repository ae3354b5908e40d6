"""The commands. Each module has a `plan(options)` that checks all input and returns the work still to do."""
