"""Tables, figures and pages. They read results and compute none."""
