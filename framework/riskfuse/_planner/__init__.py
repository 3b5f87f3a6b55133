"""What is asked, which methods can answer, and the one loop that runs them."""
