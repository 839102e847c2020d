"""What a device says, and how it is heard."""
