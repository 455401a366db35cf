//! Draws a sweep.
