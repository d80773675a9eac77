"""The chain of a finite population with rare mutations, solved exactly."""
