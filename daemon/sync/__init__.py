"""`taktd sync`: bringing a running shop in line with a plant workbook."""
