"""The protocols that come with qga, which `registry` imports only when a runcard names one.

Each is a `Routine` below its parameters, acquisition and fit. `common` has their data and plots,
and `validity` the checks that make a fit fail rather than give a wrong value.
"""
