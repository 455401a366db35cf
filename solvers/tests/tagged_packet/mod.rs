//! Packets and disciplines.
