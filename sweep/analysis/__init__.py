"""What an analysis must provide, and the datasets and verification that all of them share."""
