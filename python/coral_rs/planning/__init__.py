"""Generation expansion against a reliability criterion, and capacity credit."""
