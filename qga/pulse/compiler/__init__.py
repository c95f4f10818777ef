"""The passes from a program to samples.

`pipeline` lists the standard ones, which come from `lowering`, `timing`, `validation`, `ports` and
`sampling`, in that order. They may import all the rest of `qga.pulse`, which never imports them.
"""
