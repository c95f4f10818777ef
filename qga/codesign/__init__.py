"""Where the search meets the device."""
