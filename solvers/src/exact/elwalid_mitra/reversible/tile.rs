//! A few neighbouring modes, cut down to the underload states on which they matter.
//!
//! The modes ψ/√(ψDψ) of a tile share one scale for each row and each column of the grid, so that their entries stay
//! in range however small the probabilities are, and acting with all of them is one matrix product.

use std::borrow::Cow;

use super::grid::Grid;
use crate::numerics::matrix::Matrix;
use crate::numerics::matrix::wide::{NOTHING, Wide};
use crate::numerics::scalar::{Part, Real, dot};

/// Whether a pass uses the modes' entries, or their moduli in order to bound an error.
#[derive(Clone, Copy, PartialEq)]
pub enum Entries {
    Signed,
    Moduli,
}

pub struct Tile<R> {
    sides: [Window<R>; 2],
    /// For each place of the grid's second side, its column in the window.
    columns: Vec<Option<u32>>,
    /// The modes' weights are in units of 2 to this power.
    pub unit: i64,
}

/// The modes' factors on some places of a side.
struct Window<R> {
    places: Vec<usize>,
    exponents: Vec<i64>,
    /// A row for each mode.
    entries: Matrix<R>,
}

impl<R: Real> Window<R> {
    fn new(factors: &[Vec<Wide<R>>], envelope: &[i64], kept: &[bool], bits: u32) -> Self {
        let places: Vec<usize> = (0..kept.len()).filter(|&place| kept[place]).collect();
        let exponents: Vec<i64> = places.iter().map(|&place| envelope[place]).collect();
        // Dropping what is far out of sight keeps subnormal numbers, which are slow, out of the products.
        let out_of_sight = i64::from(bits) + 400;
        let entries = Matrix::from_fn(factors.len(), places.len(), bits, |mode, k| match &factors[mode][places[k]] {
            entry if entry.exponent < exponents[k] - out_of_sight => R::zero(bits),
            entry if entry.exponent < exponents[k] - 2 * i64::from(bits) && !entry.mantissa.is_finite() => {
                R::zero(bits)
            }
            entry => entry.in_units(exponents[k]),
        });
        Self { places, exponents, entries }
    }

    fn entries(&self, kind: Entries) -> Cow<'_, Matrix<R>> {
        let mut entries = Cow::Borrowed(&self.entries);
        if kind == Entries::Moduli {
            entries.to_mut().entries_mut().iter_mut().for_each(|entry| *entry = entry.modulus());
        }
        entries
    }
}

fn envelope<R>(factors: &[Vec<Wide<R>>]) -> Vec<i64> {
    let mut envelope = vec![NOTHING; factors[0].len()];
    for factor in factors {
        envelope.iter_mut().zip(factor).for_each(|(most, entry)| *most = entry.exponent.max(*most));
    }
    envelope
}

impl<R: Real> Tile<R> {
    /// `factors` holds each mode's entries on the two sides. `leverage` is log₂ of the most that a unit of any mode's
    /// weight can change the tail by, as a share. An entry is dropped where it changes the tail by less than 2^`least`.
    pub fn new(grid: &Grid<R>, factors: &[Vec<Vec<Wide<R>>>; 2], leverage: i64, least: i64, bits: u32) -> Self {
        let envelopes = factors.each_ref().map(|side| envelope(side));
        let cells = || {
            grid.rows.iter().enumerate().flat_map(|(row, cells)| {
                cells.iter().map(move |&(column, cell)| (row, column as usize, &grid.cells[cell as usize]))
            })
        };
        let (mut unit, mut leverage) = (NOTHING, leverage);
        cells().for_each(|(row, column, cell)| {
            let size = envelopes[0][row] + envelopes[1][column];
            (unit, leverage) = (unit.max(size + cell.supply), leverage.max(size + cell.demand));
        });
        let mut kept = envelopes.each_ref().map(|envelope| vec![false; envelope.len()]);
        cells().for_each(|(row, column, cell)| {
            if envelopes[0][row] + envelopes[1][column] + (cell.supply + leverage).max(cell.demand + unit) >= least {
                (kept[0][row], kept[1][column]) = (true, true);
            }
        });
        let sides = [0, 1].map(|side| Window::new(&factors[side], &envelopes[side], &kept[side], bits));
        let mut columns = vec![None; sides[1].places.last().map_or(0, |last| last + 1)];
        sides[1].places.iter().zip(0..).for_each(|(&place, column)| columns[place] = Some(column));
        Self { sides, columns, unit }
    }

    /// The multiplications of one pass.
    pub fn work(&self) -> usize {
        self.sides[0].entries.entries().len() * self.sides[1].places.len()
    }

    /// A bound on what a weight has lost to underflow.
    pub fn unseen(&self) -> R {
        let bits = self.sides[0].entries.bits();
        R::of_f64(f64::from(self.size() > 0), bits).scaled(-i64::from(bits) - 350)
    }

    /// The numbers held.
    pub fn size(&self) -> usize {
        self.sides.iter().map(|side| side.entries.entries().len()).sum()
    }

    /// Calls `visit` with the window's row and column, the grid's cell and the scale of the entries there.
    #[inline]
    fn each_cell(&self, grid: &Grid<R>, mut visit: impl FnMut(usize, usize, usize, i64)) {
        let [first, second] = &self.sides;
        let start = second.places.first().map_or(0, |&place| place as u32);
        for (row, (&place, exponent)) in first.places.iter().zip(&first.exponents).enumerate() {
            let cells = &grid.rows[place];
            for &(place, cell) in &cells[cells.partition_point(|cell| cell.0 < start)..] {
                match self.columns.get(place as usize) {
                    Some(&Some(column)) => {
                        visit(row, column as usize, cell as usize, exponent + second.exponents[column as usize]);
                    }
                    Some(None) => {}
                    None => break,
                }
            }
        }
    }

    /// The weight that each mode takes from the probabilities of an empty buffer.
    pub fn gather(&self, grid: &Grid<R>, empty: &[R], kind: Entries) -> Vec<R> {
        let [first, second] = self.sides.each_ref().map(|side| side.entries(kind));
        let mut flows = Matrix::zeros(first.cols(), second.cols(), first.bits());
        self.each_cell(grid, |row, column, cell, exponent| {
            flows[(row, column)] = grid.cells[cell].inflow.in_units(self.unit - exponent) * &empty[cell];
        });
        let partial = product(&first, &flows);
        (0..first.rows()).map(|mode| dot(partial.row(mode), second.row(mode), first.bits())).collect()
    }

    /// Adds what the modes give to each state's probability of a backlog. Their weights are in units of 2^`unit`.
    pub fn scatter(&self, grid: &Grid<R>, (weights, unit): (&[R], i64), kind: Entries, backlog: &mut [R]) {
        let [first, second] = self.sides.each_ref().map(|side| side.entries(kind));
        let weighted = Matrix::from_fn(second.cols(), second.rows(), first.bits(), |column, mode| {
            second[(mode, column)].clone() * &weights[mode]
        });
        let sums = product(&weighted, &first);
        self.each_cell(grid, |row, column, cell, exponent| {
            let outflow = grid.cells[cell].outflow.in_units(-unit - exponent);
            backlog[cell].add_product(&outflow, &sums[(column, row)]);
        });
    }
}

/// A product on this thread alone: the tiles already share the cores.
fn product<R: Real>(left: &Matrix<R>, right: &Matrix<R>) -> Matrix<R> {
    let mut product = Matrix::<R>::zeros(left.rows(), right.cols(), left.bits());
    R::add_matrix_product(product.view_mut(), left.view(), right.view(), Part::Whole, 1);
    product
}
