"""An earlier import path, kept for released programs. The engine lives in `qga.physics.engine`."""
