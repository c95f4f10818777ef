"""The compiled parts of the pulse optimiser. They work on plain arrays, and may import only `support`."""
