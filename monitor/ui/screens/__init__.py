"""The bedside, the ward, and the dialogs over them."""
