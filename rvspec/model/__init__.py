"""What is drawn: laws, the expressions in their parameters, and tables of them. Mathematics only."""
