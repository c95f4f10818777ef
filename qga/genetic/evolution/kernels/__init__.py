"""The compiled inner loop of the search: select, mutate, simplify, tune, place.

Read `layout` first, and then `breed`, which is the loop. `niches` holds the population. `operators`, `guided`
and `anneal` make children out of the parts in `genes`, `genome`, `draw` and `chance`. `simplify` shortens a
child, and `scores` and `timing` price it. It may import `scoring` and `support.compiled`.

The front that a seed gives depends on the order of the random draws, and on rounding: see `scoring.kernels`.
"""
