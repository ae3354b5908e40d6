"""The outer search over parameters, and where its evaluations run."""
