"""The matrix or state that a user wants a circuit for, read from a name, a file or an object."""
