"""Study files: read, checked, run with a store of finished work, and written out as a report."""
