"""An instance as tables: a workbook, or a folder of CSV files and agencies' lists."""
