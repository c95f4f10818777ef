"""The built-in operations and their implementations."""
