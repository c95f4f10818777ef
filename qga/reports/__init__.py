"""Self-contained HTML reports: one page format, and what searches and verifications put on it.

`page` is public, and writes any report. `search` and `verification` each make one, from `charts`
and `pulse_sections`. `stored` checks the parts of result.json that they show.

It may import every package but `protocols` and `cli`.
"""
