"""The command line: its commands, the live view and the Ctrl-C menu.

Nothing outside this package prints. It may import any other, and each command imports only what it uses.
"""
