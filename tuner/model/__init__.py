"""Methods, function classes and gradient errors. Nothing here needs a solver."""
