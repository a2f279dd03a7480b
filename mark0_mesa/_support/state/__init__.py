"""What an agent may hold."""
