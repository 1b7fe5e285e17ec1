"""The frame as plastic theory has it: geometry, equilibrium, sections, yield, loads and mechanisms."""
