//! What one direction of a sweep computes at each block of levels: only that which the phases it renews depend on.

use super::moves::ROWS;
use super::walk::{Phase, Walk};
use crate::numerics::lanes::Lanes;

/// The moves of one class, along its axis of the Kronecker product.
struct Stage {
    class: usize,
    /// The phases from one step on that axis to the next.
    stride: usize,
    /// The tiles to work out, each with the first phase of its line along the axis.
    tiles: Vec<(usize, usize)>,
}

pub struct Pass {
    /// The phases whose values are read, and those that are renewed.
    pub read: Vec<usize>,
    pub renewed: Vec<usize>,
    stages: Vec<Stage>,
    /// The multiply-adds for one level.
    pub products: usize,
}

impl Pass {
    /// The classes' moves commute, so they are applied in whichever of two orders spares more.
    pub fn new(walk: &Walk, is_renewed: impl Fn(&Phase) -> bool) -> Self {
        let wanted: Vec<bool> = walk.phases.iter().map(is_renewed).collect();
        let forwards = Self::in_order(walk, wanted.clone(), (0..walk.moves.len()).collect());
        let backwards =
            (walk.moves.len() > 1).then(|| Self::in_order(walk, wanted, (0..walk.moves.len()).rev().collect()));
        backwards.filter(|backwards| backwards.products < forwards.products).unwrap_or(forwards)
    }

    fn in_order(walk: &Walk, mut wanted: Vec<bool>, last_first: Vec<usize>) -> Self {
        let listed = |wanted: &[bool]| (0..wanted.len()).filter(|&phase| wanted[phase]).collect::<Vec<_>>();
        let (renewed, mut stages, mut products) = (listed(&wanted), Vec::new(), 0);
        for class in last_first {
            let (moves, stride) =
                (&walk.moves[class], walk.moves[class + 1..].iter().map(|moves| moves.phases()).product());
            let (mut tiles, mut read) = (Vec::new(), vec![false; wanted.len()]);
            for outer in (0..wanted.len()).step_by(moves.phases() * stride) {
                for (tile, first) in (0..moves.phases()).step_by(ROWS).enumerate() {
                    for line in outer..outer + stride {
                        if (first..moves.phases().min(first + ROWS)).any(|row| wanted[line + row * stride]) {
                            moves.columns(tile).for_each(|column| read[line + column * stride] = true);
                            products += ROWS * moves.columns(tile).len();
                            tiles.push((tile, line));
                        }
                    }
                }
            }
            stages.insert(0, Stage { class, stride, tiles });
            wanted = read;
        }
        let read = listed(&wanted);
        products += read.iter().map(|&phase| walk.phases[phase].jumps.len()).sum::<usize>();
        Self { read, renewed, stages, products }
    }

    /// The tiles of all its stages, or 1 where there are none.
    pub fn tiles(&self) -> usize {
        self.stages.iter().map(|stage| stage.tiles.len()).sum::<usize>().max(1)
    }

    /// P̃ · values, in the phases that are renewed. The result is in `buffers[0]`, as the values were.
    #[inline(always)]
    pub fn moved<const FUSED: bool>(&self, walk: &Walk, buffers: &mut [Vec<Lanes>; 2], mut before_tile: impl FnMut()) {
        for Stage { class, stride, tiles } in &self.stages {
            let [from, to] = &mut *buffers;
            for &(tile, line) in tiles {
                before_tile();
                walk.moves[*class].apply::<FUSED>(tile, *stride, &from[line..], &mut to[line..]);
            }
            buffers.swap(0, 1);
        }
    }
}
