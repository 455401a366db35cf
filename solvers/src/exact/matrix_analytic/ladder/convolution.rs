//! The recursion that both Wiener–Hopf equations share: yₙ = aₙ + Σₖ yₙ₊ₖ Mₖ, from the longest distance n down.
//!
//! Each node has a row in yₙ for as far as it reaches, and its rows do not depend on any other node's. So groups of
//! nodes run side by side, and within a group the rows of several distances make one matrix product.

use std::ops::Range;

use faer::MatMut;
use rayon::prelude::*;

use super::super::number::add;
use super::Band;
use crate::numerics::matrix::{Matrix, worth_threads};
use crate::numerics::scalar::{Part, Real};

/// The groups do not depend on the number of threads, so neither does the rounding.
const NODES_IN_A_GROUP: usize = 24;
/// The shape of one product, which stays in the cache.
const ROWS: usize = 48;
const COLUMNS: usize = 480;

/// The Mₖ side by side. Each has only its first few columns.
pub struct Steps<'a, R> {
    pub matrix: &'a Matrix<R>,
    /// Where the columns of each k begin, from k = 1, and where the last ones end.
    pub starts: &'a [usize],
}

/// Replaces a by y. They have a row for each pair of the band.
pub fn solve<R: Real>(band: &Band, values: &mut Matrix<R>, steps: &Steps<R>) {
    let nodes = band.at(1).len();
    if !worth_threads(band.len() * steps.matrix.entries().len() / 16, values.bits()) {
        return of_group(band, values, steps);
    }
    let groups = (nodes / NODES_IN_A_GROUP).next_multiple_of(2).max(2).min(nodes);
    let solved = |group: usize| {
        // Dealt out back and forth, so that the groups have equal work.
        let is_own = |place: &usize| [group, 2 * groups - 1 - group].contains(&(place % (2 * groups)));
        let (mut pairs, mut reaches) = (Vec::new(), vec![0; (0..nodes).filter(is_own).count()]);
        for distance in 1..=band.reach() {
            for (place, reach) in (0..band.at(distance).len()).filter(is_own).zip(&mut reaches) {
                *reach = distance;
                pairs.push(band.at(distance).start + place);
            }
        }
        let entries = pairs.iter().flat_map(|&pair| values.row(pair)).cloned().collect();
        let mut own = Matrix::from_entries(pairs.len(), values.cols(), values.bits(), entries);
        of_group(&Band::new(&reaches), &mut own, steps);
        (pairs, own)
    };
    for (pairs, mut own) in (0..groups).into_par_iter().map(solved).collect::<Vec<_>>() {
        pairs.iter().enumerate().for_each(|(row, &pair)| values.row_mut(pair).swap_with_slice(own.row_mut(row)));
    }
}

fn of_group<R: Real>(band: &Band, values: &mut Matrix<R>, steps: &Steps<R>) {
    let (mut top, mut products) = (band.reach(), Vec::new());
    while top > 1 {
        let bottom = (2..top).rev().take_while(|&low| band.at(top).end - band.at(low).start <= ROWS).last();
        let block = bottom.unwrap_or(top)..top + 1;
        // A short step may end within the block, and so must be taken before the next distance is read.
        for distance in block.clone().rev() {
            pass_on(band, values, steps, (distance..distance + 1, 1..block.len()), &mut products);
        }
        pass_on(band, values, steps, (block.clone(), block.len()..top), &mut products);
        top = block.start - 1;
    }
}

/// Adds yₙ Mₖ to yₙ₋ₖ for these n and k.
fn pass_on<R: Real>(
    band: &Band,
    values: &mut Matrix<R>,
    Steps { matrix, starts }: &Steps<R>,
    (distances, lengths): (Range<usize>, Range<usize>),
    products: &mut Vec<R>,
) {
    let rows = band.at(distances.start).start..band.at(distances.end - 1).end;
    let (mut first, end) = (lengths.start, lengths.end.min(starts.len()).min(distances.end - 1));
    while first < end {
        let offset = starts[first - 1];
        let next = first + starts[first..end].partition_point(|start| start - offset <= COLUMNS).max(1);
        let width = starts[next - 1] - offset;
        products.clear();
        products.resize(rows.len() * width, R::zero(values.bits()));
        R::add_matrix_product(
            MatMut::from_row_major_slice_mut(products, rows.len(), width),
            values.view().subrows(rows.start, rows.len()),
            matrix.view().subcols(offset, width),
            Part::Whole,
            1,
        );
        let cols = values.cols();
        for distance in distances.clone() {
            let own = band.at(distance);
            let products = &products[(own.start - rows.start) * width..][..own.len() * width];
            for length in first..next.min(distance) {
                let columns = starts[length - 1] - offset..starts[length] - offset;
                let targets = &mut values.entries_mut()[band.starts[distance - length - 1] * cols..];
                for place in 0..own.len() {
                    add(&mut targets[place * cols..], &products[place * width..][columns.clone()]);
                }
            }
        }
        first = next;
    }
}
