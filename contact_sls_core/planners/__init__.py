"""The methods that `solve` offers, and the search for a first trajectory that they share."""
