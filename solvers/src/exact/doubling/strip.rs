//! How the walk leaves a strip of levels, and the doubling of a strip's width.

use rug::{Float, Integer};

use super::accuracy::Stop;
use super::walk::{Walk, picked};
use crate::numerics::gth::MMatrix;
use crate::numerics::matrix::ordered::{Ordered, extremes};
use crate::numerics::matrix::scaled::{Scaled, power_of_two};
use crate::numerics::matrix::{Matrix, add_multiple, multiply};
use crate::numerics::scalar::{DOUBLE_BITS, sum};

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
        for i in 0..back.rows() {
            let share = R::one(bits) / (sum(through.row(i), bits) * &scale + sum(back.row(i), bits));
            multiply(through.row_mut(i), &share);
            multiply(back.row_mut(i), &share);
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
        let explicit = Matrix::from_fn(size, size, bits, |i, j| match i == j {
            true => R::one(bits) - leaving[i].clone() * lengths[i],
            false => walk.rates[(i, j)].clone() * lengths[j],
        });
        let exits = MMatrix::new(walk.rates.clone(), slack).ok_or(Stop::Range)?.solve_columns(explicit);
        let entry = |own, other| Entry::new(exits.select(own, own), Integer::new(), exits.select(own, other));
        Ok(Self { up: entry(&walk.rising, &walk.falling), down: entry(&walk.falling, &walk.rising) })
    }

    /// The two entries, first the one with fewer states.
    fn by_size(&self) -> (&Entry<R>, &Entry<R>) {
        if self.up_is_smaller() { (&self.up, &self.down) } else { (&self.down, &self.up) }
    }

    fn up_is_smaller(&self) -> bool {
        self.up.back.rows() < self.down.back.rows()
    }

    /// The ratio of the greatest to the least probability of rising through.
    pub fn spread(&self) -> Float {
        spread(&self.up.through.mantissa.row_sums())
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

/// Two copies of a strip, one on top of the other.
pub struct Stack<R> {
    pub half: Strip<R>,
    /// The identity less a round trip from the seam between them, in the direction with fewer states.
    round_trips: MMatrix<R>,
}

impl<R: Ordered> Stack<R> {
    pub fn new(half: Strip<R>) -> Result<Self, Stop> {
        let (few, many) = half.by_size();
        let leaving = few.back.apply(&many.passing()).into_iter().zip(few.passing()).map(|(a, b)| a + b).collect();
        let round_trips = MMatrix::new(few.back.times(&many.back), leaving).ok_or(Stop::Range)?;
        Ok(Self { half, round_trips })
    }

    /// The strip that the two make together.
    pub fn joined(&self) -> Strip<R> {
        let (few, many) = self.half.by_size();
        let visits = self.round_trips.inverse();
        let onward = visits.times(&few.through.mantissa);
        let turned = visits.times(&few.back).times(&many.through.mantissa);
        let both_ways: R = power_of_two(&(few.through.exponent.clone() + &many.through.exponent), visits.bits());
        let entry = |half: &Entry<R>, through: Matrix<R>, late_back: Matrix<R>| {
            let mut back = half.back.clone();
            add_multiple(back.entries_mut(), &both_ways, late_back.entries());
            Entry::new(through, half.through.exponent.clone() * 2u32, back)
        };
        let reflected = many.through.mantissa.times(&many.back);
        let mut through = many.through.mantissa.times(&many.through.mantissa);
        through.add_product(&reflected, &turned);
        let many = entry(many, through, reflected.times(&onward));
        let few = entry(few, few.through.mantissa.times(&onward), few.through.mantissa.times(&turned));
        if self.half.up_is_smaller() { Strip { up: few, down: many } } else { Strip { up: many, down: few } }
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
        let weights = |entry: &Entry<R>, column: usize| {
            let passing = entry.through.mantissa.row_sums();
            Matrix::from_fn(passing.len(), 3, bits, |i, j| match j == column {
                true => passing[i].clone(),
                false => R::from_f64(f64::from(j == 0 && column == 1), bits),
            })
        };
        let (up, down) = (weights(&self.half.up, 1), weights(&self.half.down, 2));
        let (up_total, down_total) = self.rewards(up.clone(), down.clone());
        let pairs = up_total.entries().iter().zip(up.entries()).chain(down_total.entries().iter().zip(down.entries()));
        let visits: Vec<R> = pairs.filter(|(_, once)| !once.is_zero()).map(|(all, once)| all.clone() / once).collect();
        extremes(&visits).1.widened()
    }
}
