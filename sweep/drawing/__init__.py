"""What every figure is drawn with. It knows no analysis."""
