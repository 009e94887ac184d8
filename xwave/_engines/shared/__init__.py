"""What several engines need in order to go through a plan."""
