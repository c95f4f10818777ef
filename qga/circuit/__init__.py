"""Gates, circuits, and their text, OpenQASM and drawings."""
