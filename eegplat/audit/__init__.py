"""The checks that a careful reviewer would ask for, one question a file, each answered in plain words."""
