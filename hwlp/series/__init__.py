"""Time series: reading them from files, and removing the calendar from them."""
