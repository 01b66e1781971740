"""These modules find what the workbook reader, python-calamine, leaves out: cells' errors and number formats."""
