//! Draws the answers to design questions.
