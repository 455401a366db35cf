//! Draws results as figures, tables and pages.
