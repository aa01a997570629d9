"""Plant workbooks: orders, routings, machines and their working time, each in a table of its own."""
