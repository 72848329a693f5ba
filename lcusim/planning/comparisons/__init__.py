"""The methods against each other, each with the formula that suits it best."""
