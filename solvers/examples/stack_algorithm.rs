//! The greatest stable throughput of the binary stack algorithm with free access and Poisson arrivals.
//!
//! Stations share a slotted channel. After a collision each sender tosses a coin, and either sends again or joins a new
//! group on top of a stack. After any other slot the top group sends. New packets are sent at once.
//!
//! Run it with `cargo run --release --example stack_algorithm`.

use std::error::Error;

use tailgauge_solvers::nalgebra::DMatrix;
use tailgauge_solvers::{ModelError, TreeQbd};

/// Groups hold fewer stations than this. A packet that would not fit is dropped, which no printed digit shows.
const SIZES: usize = 20;

/// The phase is the number that send in the slot, and a child is the size of a group on the stack.
pub fn stack_algorithm(rate: f64) -> Result<TreeQbd, ModelError> {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    let poisson = |n: usize| (-rate).exp() * rate.powi(n as i32) / factorial(n);
    // The probability that so many send next, where `old` of them are not new.
    let sending = |old: usize, next: usize| match next.checked_sub(old) {
        Some(new) if next == SIZES - 1 => (new..new + 40).map(poisson).sum(),
        Some(new) => poisson(new),
        None => 0.0,
    };
    let split = |all: usize, some| factorial(all) / factorial(some) / factorial(all - some) / 2_f64.powi(all as i32);
    let pop = |k| DMatrix::from_fn(SIZES, SIZES, |i, j| if i < 2 { sending(k, j) } else { 0.0 });
    let push =
        |s| DMatrix::from_fn(SIZES, SIZES, |i, j| if i >= 2 && s <= i { split(i, s) * sending(i - s, j) } else { 0.0 });
    let (down, up): (Vec<_>, Vec<_>) = (0..SIZES).map(|size| (pop(size), push(size))).unzip();
    TreeQbd::new(&pop(0), &down, &[], &up)
}

/// By bisection, in packets a slot.
pub fn greatest_throughput() -> Result<f64, Box<dyn Error>> {
    let (mut stable, mut unstable) = (0.0, 1.0);
    while unstable - stable > 1e-8 {
        let rate = (stable + unstable) / 2.0;
        if stack_algorithm(rate)?.is_stable()? { stable = rate } else { unstable = rate }
    }
    Ok(stable)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("The greatest stable throughput is {:.6} packets a slot.", greatest_throughput()?);
    Ok(())
}
