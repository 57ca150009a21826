"""The figures that features add to a report, imported only when one is drawn."""
