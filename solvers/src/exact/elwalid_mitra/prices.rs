//! What arithmetic in software floats costs, as measured.

use crate::numerics::scalar::DOUBLE_BITS;

pub fn bytes_of_number(bits: u32) -> f64 {
    if bits == DOUBLE_BITS { 8.0 } else { 56.0 + f64::from(bits) / 8.0 }
}

/// The seconds of one real multiply-add on one core.
pub fn seconds_of_product(bits: u32) -> f64 {
    4e-8 * (1.0 + (f64::from(bits) / 512.0).powf(1.6))
}
