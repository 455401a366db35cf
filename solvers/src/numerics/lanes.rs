//! Short arrays of doubles that the compiler keeps in vector registers.

pub const LANES: usize = 8;
pub type Lanes = [f64; LANES];

/// Whether [`vectorised`](super::scalar::vectorised) code has a fused multiply-add. Without one, `mul_add` is a slow
/// function call.
pub fn has_fused_product() -> bool {
    !matches!(pulp::Arch::new(), pulp::Arch::Scalar)
}

/// `total += weight · values`.
#[inline(always)]
pub fn add_multiple<const FUSED: bool>(total: &mut Lanes, weight: f64, values: &Lanes) {
    for lane in 0..LANES {
        total[lane] =
            if FUSED { weight.mul_add(values[lane], total[lane]) } else { weight * values[lane] + total[lane] };
    }
}

#[inline(always)]
pub fn each(value: impl Fn(usize) -> f64) -> Lanes {
    let mut lanes = [0.0; LANES];
    for (lane, entry) in lanes.iter_mut().enumerate() {
        *entry = value(lane);
    }
    lanes
}

/// Asks for a value to be brought into the cache, and does not wait for it.
#[inline(always)]
pub fn prefetch(values: &[f64], place: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(values.as_ptr().wrapping_add(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, place);
}
