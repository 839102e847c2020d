"""One bed: a message and a time in, events out. No I/O, clock or asyncio."""
