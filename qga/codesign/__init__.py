"""Co-design, where the genetic wing and the physics wing meet.

The device guides the search: `costs` measures what its gates cost, as tables that the search reads. The winner
is then verified on pulses and compared with other compilers' circuits. Last, its pulses are evolved too: gate by
gate in `gate_pulses`, and as a whole in `shaping`.

It may import both wings and all that lies below them, but not `runs` or anything above.
"""
