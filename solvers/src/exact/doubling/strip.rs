//! How the walk leaves a strip of levels, and the doubling of a strip's width.

use std::sync::Arc;

use rayon::prelude::*;
use rug::{Float, Integer};

use super::accuracy::Stop;
use super::mirror::{Flows, square_sum};
use super::walk::{Walk, picked};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::scaled::{Scaled, power_of_two};
use crate::numerics::matrix::{Matrix, add_multiple, multiply, row_sum, worth_a_pass, worth_threads};
use crate::numerics::ordered::{Ordered, extremes};
use crate::numerics::scalar::DOUBLE_BITS;

/// The law of the state in which the walk leaves, for each state in which it enters by one edge.
#[derive(Clone)]
pub struct Entry<R> {
    /// By the far edge.
    pub through: Scaled<R>,
    /// By the edge where it entered.
    pub back: Matrix<R>,
}

impl<R: Ordered> Entry<R> {
    /// Scales each row to a total of 1, so that rounding neither makes nor loses probability as the width doubles.
    pub fn new(mut through: Matrix<R>, exponent: Integer, mut back: Matrix<R>) -> Self {
        let bits = back.bits();
        let scale: R = power_of_two(&exponent, bits);
        let normalise = |(through, back): (&mut [R], &mut [R])| {
            let share = R::one(bits) / (row_sum(through, bits) * &scale + row_sum(back, bits));
            multiply(through, &share);
            multiply(back, &share);
        };
        let (far, near) = (through.cols().max(1), back.cols().max(1));
        if worth_a_pass(through.entries().len(), bits) {
            through.entries_mut().par_chunks_mut(far).zip(back.entries_mut().par_chunks_mut(near)).for_each(normalise);
        } else {
            through.entries_mut().chunks_mut(far).zip(back.entries_mut().chunks_mut(near)).for_each(normalise);
        }
        Self { through: Scaled::new(through, exponent), back }
    }

    /// The probability of passing through, from each state.
    pub fn passing(&self) -> Vec<R> {
        let mut passing = self.through.mantissa.row_sums();
        multiply(&mut passing, &self.through.scale());
        passing
    }
}

pub struct Strip<R> {
    /// Entering from below, in a rising state.
    pub up: Entry<R>,
    /// Entering from above, in a falling state.
    pub down: Entry<R>,
    /// The flows of the rising and the falling states, for a walk with the symmetry.
    flows: Option<Arc<[Flows<R>; 2]>>,
}

impl<R: Ordered> Strip<R> {
    /// The strip of width `rise + fall` from one implicit step, which is the start of ADDA. Each length must be below
    /// the mean distance between switches in every state of its direction.
    ///
    /// Equal lengths give the trapezoidal rule. Any lengths give the exact first return in the limit of doubling.
    pub fn thin(walk: &Walk<R>, rise: &R, fall: &R) -> Result<Self, Stop> {
        let (size, bits, leaving) = (walk.rates.rows(), walk.rates.bits(), walk.rates.row_sums());
        let (mut lengths, mut slack) = (vec![fall; size], vec![R::one(bits) / rise; size]);
        for &i in &walk.rising {
            (lengths[i], slack[i]) = (rise, R::one(bits) / fall);
        }
        let explicit = |i: usize, j: usize| match i == j {
            true => R::one(bits) - leaving[i].clone() * lengths[i],
            false => walk.rates[(i, j)].clone() * lengths[j],
        };
        let implicit = MMatrix::new(walk.rates.clone(), slack).ok_or(Stop::Range)?;
        // The two edges' columns are independent, and the panels of a banded solve are too thin to share out.
        let threaded = worth_threads(size.pow(3), bits);
        let exits_by = |edge: &[usize]| {
            implicit.solve_columns(Matrix::from_fn(size, edge.len(), bits, |i, j| explicit(i, edge[j])))
        };
        let (by_top, by_bottom) = both(threaded, || exits_by(&walk.rising), || exits_by(&walk.falling));
        let rows = |exits: &Matrix<R>, states: &[usize]| exits.select(states, &(0..exits.cols()).collect::<Vec<_>>());
        let entry = |own, far, near| Entry::new(rows(far, own), Integer::new(), rows(near, own));
        let (up, down) =
            both(threaded, || entry(&walk.rising, &by_top, &by_bottom), || entry(&walk.falling, &by_bottom, &by_top));
        Ok(Self { up, down, flows: Flows::of(walk).map(Arc::new) })
    }

    /// The two entries, first the one with fewer states.
    fn by_size(&self) -> (&Entry<R>, &Entry<R>) {
        if self.up_is_smaller() { (&self.up, &self.down) } else { (&self.down, &self.up) }
    }

    fn flows_by_size(&self) -> Option<(&Flows<R>, &Flows<R>)> {
        let [rising, falling] = self.flows.as_deref()?;
        Some(if self.up_is_smaller() { (rising, falling) } else { (falling, rising) })
    }

    fn up_is_smaller(&self) -> bool {
        self.up.back.rows() < self.down.back.rows()
    }

    /// The ratio of the greatest to the least probability of rising through.
    pub fn spread(&self) -> Float {
        spread(&self.up.through.mantissa.row_sums())
    }

    /// The factor by which the use of symmetry can enlarge an entry that has underflowed.
    pub fn magnification(&self, walk: &Walk<R>) -> Float {
        if self.flows.is_some() { spread(&walk.flow) } else { Float::with_val(DOUBLE_BITS, 1) }
    }

    /// The worst relative error in the balance of the stationary flow through the upper edge.
    pub fn imbalance(&self, walk: &Walk<R>) -> Float {
        let (rising, floor) = (picked(&walk.flow, &walk.rising), walk.arithmetic.underflow().sqrt());
        let mut leaving = self.down.back.apply_left(&picked(&walk.flow, &walk.falling));
        add_multiple(&mut leaving, &self.up.through.scale(), &self.up.through.mantissa.apply_left(&rising));
        let error = |(got, want): (R, &R)| (got - want).widened().abs() / (want.widened() + &floor);
        leaving.into_iter().zip(&rising).map(error).fold(Float::new(DOUBLE_BITS), |worst, error| worst.max(&error))
    }
}

pub fn spread<R: Ordered>(values: &[R]) -> Float {
    let (least, most) = extremes(values);
    most.widened() / least.widened()
}

/// Two results, worked out side by side if `threaded`.
pub fn both<A: Send, B: Send>(threaded: bool, a: impl FnOnce() -> A + Send, b: impl FnOnce() -> B + Send) -> (A, B) {
    if threaded { rayon::join(a, b) } else { (a(), b()) }
}

/// Two copies of a strip, one on top of the other.
pub struct Stack<R> {
    pub half: Strip<R>,
    /// The identity less a round trip from the seam between them, in the direction with fewer states.
    round_trips: MMatrix<R>,
}

impl<R: Ordered> Stack<R> {
    pub fn new(half: Strip<R>) -> Result<Self, Stop> {
        let (few, many) = half.by_size();
        let (leaving, returning) = both(
            worth_a_pass(many.through.mantissa.entries().len(), few.back.bits()),
            || few.back.apply(&many.passing()).into_iter().zip(few.passing()).map(|(a, b)| a + b).collect(),
            || square_sum(&[(&few.back, &many.back)], half.flows_by_size().unzip().0),
        );
        let round_trips = MMatrix::new(returning, leaving).ok_or(Stop::Range)?;
        Ok(Self { half, round_trips })
    }

    /// The strip that the two make together.
    pub fn joined(&self) -> Strip<R> {
        let (few, many) = self.half.by_size();
        let (flows, bits) = (self.half.flows_by_size(), few.back.bits());
        let (few_flows, many_flows) = flows.unzip();
        let (few_through, many_through) = (&few.through.mantissa, &many.through.mantissa);
        let threaded = worth_threads(many.back.rows().pow(3), bits);

        // From the seam, the walk makes its round trips and then goes on, or turns and passes the other way.
        let (visits, (turning, reflected)) = both(
            threaded,
            || self.round_trips.inverse(),
            || {
                let turning = few.back.times(many_through);
                let reflected =
                    flows.map_or_else(|| many_through.times(&many.back), |(few, many)| few.image(&turning, many));
                (turning, reflected)
            },
        );
        let (onward, turned) = (visits.times(few_through), visits.times(&turning));

        let both_ways: R = power_of_two(&(few.through.exponent.clone() + &many.through.exponent), bits);
        let all_back = |half: &Entry<R>, mut late: Matrix<R>| {
            let entries = late.entries_mut().iter_mut().zip(half.back.entries());
            entries.for_each(|(late, early)| *late = late.clone() * &both_ways + early);
            late
        };
        let (many_through, (few_through, few_back, many_back)) = both(
            threaded,
            || square_sum(&[(many_through, many_through), (&reflected, &turned)], many_flows),
            || {
                let few_back = all_back(few, few_through.times(&turned));
                let many_back = match flows {
                    Some((few, many)) => few.image(&few_back, many),
                    None => all_back(many, reflected.times(&onward)),
                };
                (square_sum(&[(few_through, &onward)], few_flows), few_back, many_back)
            },
        );
        let entry = |half: &Entry<R>, through, back| Entry::new(through, half.through.exponent.clone() * 2u32, back);
        let (few, many) = both(threaded, || entry(few, few_through, few_back), || entry(many, many_through, many_back));
        let (up, down) = if self.half.up_is_smaller() { (few, many) } else { (many, few) };
        Strip { up, down, flows: self.half.flows.clone() }
    }

    /// The total reward from a start at the seam, in the rising and in the falling states, where `rising` and `falling`
    /// are earned at each visit there. A column is one set of rewards.
    pub fn rewards(&self, rising: Matrix<R>, falling: Matrix<R>) -> (Matrix<R>, Matrix<R>) {
        let (few, many) = self.half.by_size();
        let (mut of_few, mut of_many) = if self.half.up_is_smaller() { (rising, falling) } else { (falling, rising) };
        of_few.add_product(&few.back, &of_many);
        let of_few = self.round_trips.solve_columns(of_few);
        of_many.add_product(&many.back, &of_few);
        if self.half.up_is_smaller() { (of_few, of_many) } else { (of_many, of_few) }
    }

    /// The greatest mean number of visits to the seam, of the free walk and of the walk that is bound to pass through.
    pub fn crossings(&self) -> Float {
        let bits = self.half.up.back.bits();
        // Columns 0 and 1 are for the walk that is bound for the top and for the bottom, and column 2 for the free one.
        let only = |column: usize, values: Vec<R>, free: f64| {
            Matrix::from_fn(values.len(), 3, bits, |i, j| match j {
                2 => R::from_f64(free, bits),
                _ if j == column => values[i].clone(),
                _ => R::zero(bits),
            })
        };
        let passing = |entry: &Entry<R>| entry.through.mantissa.row_sums();
        let (up, down) = self.rewards(only(0, passing(&self.half.up), 0.0), only(1, passing(&self.half.down), 0.0));
        let column = |matrix: Matrix<R>, j: usize| matrix.transposed().row(j).to_vec();
        let (up, down) = (only(0, column(up, 0), 1.0), only(1, column(down, 1), 0.0));
        let (up_total, down_total) = self.rewards(up.clone(), down.clone());
        let pairs = up_total.entries().iter().zip(up.entries()).chain(down_total.entries().iter().zip(down.entries()));
        let visits: Vec<R> = pairs.filter(|(_, once)| !once.is_zero()).map(|(all, once)| all.clone() / once).collect();
        extremes(&visits).1.widened()
    }
}
