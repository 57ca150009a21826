"""Drawing. Tables and pages are one folder up."""
