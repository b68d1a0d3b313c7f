"""The models, each in one folder from its schema to its report."""
