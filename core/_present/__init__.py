"""What people see of a result, a series or a fit: text, plots, reports and exports."""
