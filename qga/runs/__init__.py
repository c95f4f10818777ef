"""A search from start to finish: the request, its clock and folder, its verification, and its result.

`api` holds the calls that users make. It may import `codesign`, both wings and all below them. The physics is imported
only when it is needed, so that a search without verification starts quickly.
"""
