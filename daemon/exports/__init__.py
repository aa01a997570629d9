"""Plans as files: JSON, CSV and Gantt charts."""
