"""What eegplat tells the user: notices, problems, their grouping, and the commands that settle them."""
