"""The staff table, the settings and the plan folders of other weeks, as crewing reads them."""
