"""The matrix or state that a user wants a circuit for, read from a name, a file or an object.

`reading` is the way in. It gets numbers from `names`, `objects`, `circuits`, `npy` or `text`, and
`nearest` makes them exact. Text is cut into `cells`, freed of its `labels`, and read as `entries`.

It may import the other formats, `circuit` and `support`.
"""
