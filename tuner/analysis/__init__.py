"""From a method and a problem to an LMI, and from its solution to a proved claim."""
