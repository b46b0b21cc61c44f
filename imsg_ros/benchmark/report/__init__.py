"""Tables, plots and pages. They only read trials."""
