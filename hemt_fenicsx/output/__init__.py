"""What becomes of a result: its folder, its report and its account in the terminal."""
