//! The moments of Q, the number of later slots at whose start a followed packet is still there.
//!
//! Its wait is Q if only the stack counts, and its delay is Q + 1 if the server counts too. By Little's argument, with λ
//! the rate of followed packets, λ E Q is the mean number there at the start of a slot, and λ E Q (Q + 1) / 2 is the mean
//! total of the starts that those have yet to see, this one included.

use super::queue::{Law, Queue};
use super::reading::Moments;
use crate::SolveError;
use crate::exact::matrix_analytic::number::add;
use crate::exact::tree_qbd::tree::effort::Effort;
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::{Matrix, add_multiple};
use crate::numerics::scalar::{Real, dot};

pub fn moments<R: Real>(
    queue: &Queue<R>,
    law: &Law<R>,
    is_delay: bool,
    rate: &R,
    effort: Effort,
) -> Result<Moments<R>, SolveError> {
    let (bits, phases, starts, solved) = (effort.bits(), queue.tree.phases, queue.starts(), &law.tree);
    let followed = |k: usize| R::from_f64(queue.groups[k].followed as f64, bits);
    // The slots that start at a node or above it, for each visit to the node.
    let slots = solved.subtree.solve(queue.indicator(|phase| phase < starts));
    let served = queue.indicator(|phase| is_delay && queue.serves_followed(phase));
    let own = Matrix::from_entries(phases, 1, bits, own_slots(queue, &served)?);
    // From a group on top: the slots until it is gone, and the total of Q over its followed packets.
    let clearing = queue.tree.gathered(&solved.visits, 1, effort, |_, total| add(total.entries_mut(), &slots))?;
    let remaining = queue.tree.gathered(&solved.visits, 1, effort, |k, total| {
        add_multiple(total.entries_mut(), &followed(k), &slots);
        let child = &queue.tree.children[k];
        child.across.iter().map(|(_, block)| block).chain([&child.down]).for_each(|block| block.add_times(total, &own));
    })?;
    let landing = landing(law, &slots[..starts], effort)?;
    // Y = Σ R_k (Y + Z t_k): over the slots that start above a node, the total of the slots until it is on top again.
    let mut uncovering = vec![R::zero(bits); phases];
    for (rise, clearing) in solved.rises.iter().zip(&clearing) {
        effort.spend(3 * starts * phases)?;
        add(&mut uncovering, &rise.block(0..starts, 0..starts).apply(&landing.apply(clearing.entries())));
    }
    let uncovering = solved.subtree.solve(uncovering);

    let (mut present, mut to_come) = (dot(&law.total, &served, bits), dot(&law.total, own.entries(), bits));
    for (k, (rise, remaining)) in solved.rises.iter().zip(&remaining).enumerate() {
        let on_top = rise.apply_left(&law.total);
        present.add_product(&followed(k), &dot(&on_top, &slots, bits));
        to_come.add_product(&followed(k), &dot(&on_top, &uncovering, bits));
        to_come += &dot(&on_top, &landing.apply(remaining.entries()), bits);
    }
    let mean = present / rate;
    Ok(Moments { square: to_come.scaled(1) / rate - &mean, mean })
}

/// Z = diag(τ) + Σ R_k Z G_k, where τ marks the starts of slots: over the slots that start at a node or above it, the
/// phase in which the node is next on top. Only the rows of τ are kept. Starting with the right row sums, `slots`,
/// takes out the slowest mode.
fn landing<R: Real>(law: &Law<R>, slots: &[R], effort: Effort) -> Result<Matrix<R>, SolveError> {
    let (starts, phases, bits) = (slots.len(), law.total.len(), effort.bits());
    let diagonal = |values: &[R]| {
        Matrix::from_fn(starts, phases, bits, |i, j| if i == j { values[i].clone() } else { R::zero(bits) })
    };
    let rises: Vec<Matrix<R>> = law.tree.rises.iter().map(|rise| rise.block(0..starts, 0..starts)).collect();
    effort.settle(diagonal(slots), |landing| {
        let mut next = diagonal(&vec![R::one(bits); starts]);
        for (rise, descent) in rises.iter().zip(&law.tree.descents) {
            add(next.entries_mut(), effort.times(&effort.times(rise, landing)?, descent)?.entries());
        }
        Ok(next)
    })
}

/// From each phase that is marked as `served`, the starts of slots that the packet in service has yet to see.
fn own_slots<R: Real>(queue: &Queue<R>, served: &[R]) -> Result<Vec<R>, SolveError> {
    let (bits, starts) = (queue.server.bits, queue.starts());
    let mut coupling = Matrix::<R>::zeros(starts, starts, bits);
    let mut ending: Vec<R> = served[..starts].iter().map(|mark| R::one(bits) - mark).collect();
    let blocks = queue.tree.children.iter().map(|child| &child.up).chain([&queue.tree.within]);
    for (from, to, p) in blocks.flat_map(|block| &block.0).filter(|(from, ..)| !served[*from].is_zero()) {
        *(if served[*to].is_zero() { &mut ending[*from] } else { &mut coupling[(*from, *to)] }) += p;
    }
    let factors =
        MMatrix::new(coupling, ending).ok_or_else(|| SolveError::failed("a packet's end was lost in rounding"))?;
    let mut slots = factors.solve(served[..starts].to_vec());
    slots.resize(served.len(), R::zero(bits));
    Ok(slots)
}
