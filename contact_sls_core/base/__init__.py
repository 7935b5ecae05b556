"""What every layer rests on: checked arrays and options, atomic files, and spelling."""
