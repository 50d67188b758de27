"""A run as a CSV file or an Excel workbook."""
