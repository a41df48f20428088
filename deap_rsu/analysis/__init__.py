"""From stored fronts to indicators, tests, tables, figures and a report."""
