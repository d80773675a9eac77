"""What all analyses share: their protocol, a result's contents, and notation."""
