"""What the workbook reader does not tell about a cell: its errors and its number format."""
