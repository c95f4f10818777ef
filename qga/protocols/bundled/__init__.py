"""The protocols that come with qga."""
