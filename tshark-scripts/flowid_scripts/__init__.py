"""What the tshark scripts share."""
