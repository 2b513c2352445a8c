"""What a case gives its models, drawn on one page."""
