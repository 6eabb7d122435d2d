"""Tables of any subject: their rows, their numbers and the meaning of their columns."""
