"""Detection methods, spike counting and baseline extension."""
