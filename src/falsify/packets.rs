//! Random sources of packets: counts with a size, which in continuous time make an MMPP, and marked sources.

use rand::RngExt;
use tailgauge_solvers::{Arrivals, Period, Rational, Size, Time};

use super::draft::{Group, MarkedMove, Sizes, constant};
use super::random::Dice;
use crate::case::power_of_ten;

impl Dice {
    /// In continuous time, the sizes are of the order of `unit`.
    pub fn packet_group(&mut self, time: Time, count: u64, unit: &Rational) -> Group {
        if self.one_in(3) {
            return self.marked(time, count, unit);
        }
        let counts = match (self.0.random_range(0..4), time) {
            (0, Time::Fluid) => Group::steady(count, constant(self.fraction(200, 100))),
            (0, Time::Slotted) => Group::steady(count, self.sparse_law()),
            (1, _) => self.general(time, count),
            _ => self.on_off(time, count),
        };
        Group { sizes: Some(Sizes::One(self.size(time, unit))), ..counts }
    }

    /// So few packets that a link of 1 can carry them.
    fn sparse_law(&mut self) -> Arrivals {
        let mean = self.fraction(30, 100);
        let law = match self.0.random_range(0..3) {
            0 => Arrivals::poisson(mean),
            1 => Arrivals::geometric(mean),
            _ => Arrivals::pmf(vec![1u32 - mean.clone(), mean]),
        };
        law.expect("the numbers are in range")
    }

    /// A MAP, or several types in batches. A cycle of moves, with or without packets, joins the states.
    fn marked(&mut self, time: Time, count: u64, unit: &Rational) -> Group {
        let (states, types, longest) = (self.pick(&[1, 2, 2, 3]), self.pick(&[1, 2, 2, 3]), self.pick(&[1, 1, 2, 3]));
        let mut weights = vec![vec![Rational::new(); states]; states];
        let mut moves = Vec::new();
        for (from, row) in weights.iter_mut().enumerate() {
            // A state has at most four moves, so its slotted weights sum to 1 at most.
            let scale = match time {
                Time::Fluid => power_of_ten(self.pick(&[1, 1, 1, 0, -2, 2])),
                Time::Slotted => power_of_ten(self.pick(&[0, 0, 0, -1, -3])),
            };
            for place in 0..self.0.random_range(2..=4) {
                let to = if place == 0 { (from + 1) % states } else { self.0.random_range(0..states) };
                let weight = self.fraction(25, 100) * &scale;
                if to != from && self.one_in(2) && !(from == 0 && place == 1) {
                    row[to] += weight;
                } else {
                    let batch = (0..self.0.random_range(1..=longest)).map(|_| self.0.random_range(0..types)).collect();
                    moves.push(MarkedMove { from, to, weight, batch });
                }
            }
        }
        let sizes = (0..types).map(|_| self.size(time, unit)).collect();
        Group { count, weights, sent: Vec::new(), sizes: Some(Sizes::Marked { sizes, moves }) }
    }

    fn size(&mut self, time: Time, unit: &Rational) -> Size {
        let size = match (self.0.random_range(0..10), time) {
            (0..3, Time::Slotted) => Size::constant(self.pick(&[1, 1, 2, 3, 5]).into()),
            (3, Time::Slotted) => Size::constant(self.fraction(15, 2)),
            (0..2, Time::Fluid) => Size::constant(self.fraction(300, 100) * unit),
            (4 | 5, Time::Slotted) => self.listed_size(),
            (2, Time::Fluid) if *unit == 1 => self.listed_size(),
            (6..9, Time::Slotted) => Ok(self.phase_type(Time::Slotted, unit)),
            _ => Ok(self.phase_type(Time::Fluid, unit)),
        };
        size.expect("the numbers are in range")
    }

    fn listed_size(&mut self) -> Result<Size, tailgauge_solvers::ModelError> {
        let mut pmf = vec![Rational::new(); self.pick(&[3, 4, 9])];
        let (share, last) = (self.fraction(99, 100), pmf.len() - 1);
        pmf[last] = 1u32 - share.clone();
        pmf[self.0.random_range(1..last)] = share;
        Size::pmf(pmf)
    }

    /// Memoryless, Erlang, hyperexponential with a long rare branch, or with a way back to the first phase.
    fn phase_type(&mut self, time: Time, unit: &Rational) -> Size {
        let is_slotted = u32::from(time == Time::Slotted);
        let mean = self.fraction(200, 100) * unit + is_slotted;
        let law = match self.0.random_range(0..6) {
            0 => {
                let phases = self.pick(&[2, 2, 3, 5]);
                Period::erlang(time, phases, mean * phases)
            }
            1 => {
                let rare = self.fraction(30, 100);
                let means = [mean.clone(), mean * self.pick(&[2, 5, 40])];
                Period::hyperexponential(time, &[1u32 - rare.clone(), rare], &means)
            }
            2 => {
                let (speed, on, back) = (mean.recip(), self.fraction(9, 10), self.fraction(5, 10));
                let stays = is_slotted - speed.clone();
                let matrix = [vec![stays.clone(), on * &speed], vec![back * speed, stays]];
                Period::phase_type(time, &[1.into(), Rational::new()], &matrix)
            }
            _ => Period::memoryless(time, mean),
        };
        Size::phase_type(law.expect("the numbers are in range"))
    }
}
