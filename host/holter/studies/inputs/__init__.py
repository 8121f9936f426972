"""Classes of input, fault seeding and code coverage."""
