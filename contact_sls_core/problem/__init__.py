"""What is optimised: costs and constraints, each with values, derivatives and a tube bound."""
