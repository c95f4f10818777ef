"""Self-contained HTML reports: one page format, and what searches and verifications put on it."""
