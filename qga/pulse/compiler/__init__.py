"""The passes from a program to samples."""
