"""What the commands return: immutable, typed, and the same in Python, in JSON and on a screen."""
