"""A search from start to finish: its clock, its folder, its result, and the calls that run one."""
