"""Why a right won or lost, what each project is worth, and the bills under other rules."""
