//! Checks the signs and sums of matrices and lists of probabilities, and mends what is plainly round-off.

use rug::Rational;
use tailgauge_solvers::Time;

use super::array::{Array, Length};
use super::budget;
use super::context::Context;
use super::document::Node;
use super::error::Read;
use super::number::rounded;
use super::rounding::{Fit, is_round_off, is_within, row_total};

const CORRECT_THEM: &str = "correct a probability, or write exact fractions such as \"1/3\"";

/// A square matrix with no negative entry, but on the diagonal of a generator.
pub struct Matrix {
    array: Array,
    time: Time,
    /// Whether its moves bring packets, so that its diagonal too holds rates of moves.
    brings_packets: bool,
}

impl Matrix {
    pub fn read(node: &Node, time: Time, context: &mut Context) -> Read<Self> {
        Self::new(Array::matrix(node, context)?, time, false, context)
    }

    /// The matrix of the moves that bring a batch of packets.
    pub fn read_arrivals(node: &Node, time: Time, context: &mut Context) -> Read<Self> {
        Self::new(Array::matrix(node, context)?, time, true, context)
    }

    /// The matrices of a D-BMAP.
    pub fn read_terms(node: &Node, context: &mut Context) -> Read<Vec<Self>> {
        Array::matrices(node, context, |array, context| Self::new(array, Time::Slotted, false, context))
    }

    fn new(array: Array, time: Time, brings_packets: bool, context: &mut Context) -> Read<Self> {
        let size = array.rows.len();
        if let Some(row) = array.rows.iter().position(|row| row.len() != size) {
            let problem = format!("has {} entries, but the matrix has {size} rows", array.rows[row].len());
            return Err(array.row_fault(row, &problem, "give each state one row and one column"));
        }
        let mut matrix = Self { array, time, brings_packets };
        let counted = context.budget.add_states(size).and_then(|()| context.budget.add_chain(matrix.rows()));
        counted.map_err(|message| matrix.array.place.says(message))?;
        matrix.mend_signs(context)?;
        Ok(matrix)
    }

    pub fn rows(&self) -> &[Vec<Rational>] {
        &self.array.rows
    }

    /// A matrix for the rows of several of one size, which is placed at `node` and called `name`. It has no entries yet.
    fn joining(terms: &[Self], name: &str, node: &Node) -> Read<Self> {
        let (size, mut array) = (terms[0].rows().len(), Array::empty(node));
        array.row_places = (1..=size).map(|row| (node.place(), format!("row {row} of {name}"))).collect();
        for Self { array: term, .. } in terms {
            if term.rows.len() != size {
                let problem = format!("this matrix has {} rows, but the first has {size}", term.rows.len());
                return Err(term.place.fault(problem, "give them all one size"));
            }
            array.precision = array.precision.with(term.precision);
        }
        Ok(Self { array, time: terms[0].time, brings_packets: false })
    }

    /// The sum of matrices of one size, placed at `node`.
    pub fn sum(terms: &[Self], node: &Node, context: &mut Context) -> Read<Self> {
        let (size, mut sum) = (terms[0].rows().len(), Self::joining(terms, "the matrices' sum", node)?);
        sum.array.rows = vec![vec![Rational::new(); size]; size];
        for term in terms {
            for (total, entry) in sum.array.rows.iter_mut().flatten().zip(term.rows().iter().flatten()) {
                *total += entry;
                node.placed(budget::check_denominator(total.denom()))?;
            }
        }
        node.placed(context.budget.add_chain(sum.rows()))?;
        Ok(sum)
    }

    /// The rows of matrices that must sum to a chain's, which is called `name`. They are mended as one matrix that holds
    /// them side by side, so in fluid time the first one's diagonal takes up a miss.
    pub fn into_terms(
        terms: Vec<Self>,
        name: &str,
        node: &Node,
        context: &mut Context,
    ) -> Read<Vec<Vec<Vec<Rational>>>> {
        let (size, count, mut joined) = (terms[0].rows().len(), terms.len(), Self::joining(&terms, name, node)?);
        joined.array.rows = vec![Vec::new(); size];
        for term in terms {
            joined.array.rows.iter_mut().zip(term.array.rows).for_each(|(whole, row)| whole.extend(row));
        }
        node.placed(context.budget.add_chain(joined.rows()))?;
        let rows = joined.into_chain(&[], context)?;
        Ok((0..count).map(|term| rows.iter().map(|row| row[term * size..][..size].to_vec()).collect()).collect())
    }

    fn mend_signs(&mut self, context: &mut Context) -> Read<()> {
        let rows = self.rows();
        let places = (0..rows.len()).flat_map(|row| (0..rows.len()).map(move |column| (row, column)));
        let is_generator = self.time == Time::Fluid && !self.brings_packets;
        let is_wrong = |&(row, column): &(usize, usize)| rows[row][column] < 0 && !(is_generator && column == row);
        let negatives: Vec<_> = places.filter(is_wrong).collect();
        let Some(&first) = negatives.first() else { return Ok(()) };
        let largest: Vec<Rational> = rows.iter().map(|row| row.iter().max().cloned().unwrap_or_default()).collect();
        let of_all = largest.iter().max().cloned().unwrap_or_default();
        // A matrix function leaves errors in proportion to the whole matrix, which may swamp a slow row.
        let is_noise = |&(row, column): &(usize, usize)| match (self.time, &rows[row][column]) {
            (Time::Slotted, entry) => is_round_off(entry, &1.into()),
            (Time::Fluid, entry) => is_round_off(entry, &of_all) && is_within(&-entry.clone(), -6, &largest[row]),
        };
        let problem = |(row, column): (usize, usize)| {
            format!("has the negative entry {} in column {}", rounded(&rows[row][column]), column + 1)
        };
        if let Some(&place) = negatives.iter().find(|place| !is_noise(place)) {
            let fix = match self.time {
                Time::Fluid if self.brings_packets => {
                    "only the matrix of the moves without packets has a negative diagonal"
                }
                Time::Fluid => "only the diagonal of a generator is negative",
                Time::Slotted => "write probabilities, from 0 to 1",
            };
            return Err(self.array.row_fault(place.0, &problem(place), fix));
        }
        let (problem, mending) =
            (problem(first) + LIKE_ROUND_OFF, format!("0 was used{}", in_all(negatives.len(), "entries")));
        context.warnings.push(self.array.row_fault(first.0, &problem, &mending));
        negatives.into_iter().for_each(|(row, column)| self.array.rows[row][column] = Rational::new());
        Ok(())
    }

    /// The fit of a row or a column. `sent` has the rate of sending in each state, where it is known.
    fn fit<'a>(&self, state: usize, entries: impl Iterator<Item = &'a Rational> + Clone, sent: &[Rational]) -> Fit {
        let (diagonal, precision) = (&self.rows()[state][state], self.array.precision);
        match self.time {
            Time::Slotted => Fit::of_probabilities(entries, precision),
            Time::Fluid => Fit::of_rates(entries, diagonal, sent.get(state).unwrap_or(Rational::ZERO), precision),
        }
    }

    /// The rows of a generator or transition matrix, mended where they miss their sum only by rounding.
    pub fn into_chain(self, sent: &[Rational], context: &mut Context) -> Read<Vec<Vec<Rational>>> {
        let states = 0..self.rows().len();
        let fits: Vec<Fit> = states.clone().map(|state| self.fit(state, self.rows()[state].iter(), sent)).collect();
        let worst = fits.iter().copied().max().unwrap_or(Fit::Exact);
        let column = |state: usize| {
            self.fit(state, self.rows().iter().flat_map(|row| row[state..].iter().step_by(self.rows().len())), sent)
        };
        let first = fits.iter().position(|fit| *fit == worst).unwrap_or_default();
        let (row, target) = (&self.rows()[first], row_total(self.time));
        let problem = format!("sums to {}, not {target}", rounded(&row.iter().sum()));
        if worst > Fit::Noise && states.clone().all(|state| column(state) < worst) {
            let problem = format!("{problem}, but the columns do, so the matrix looks transposed");
            return Err(self.array.row_fault(first, &problem, "write the moves out of each state along its row"));
        }
        match (worst, self.time) {
            (Fit::Wrong, Time::Fluid) => {
                let diagonal = rounded(&(&row[first] - row.iter().sum::<Rational>()));
                let whose =
                    if row.len() > fits.len() { "the diagonal of the moves without packets" } else { "its diagonal" };
                let fix = format!("correct a rate, or make {whose} {diagonal}");
                Err(self.array.row_fault(first, &problem, &fix))
            }
            (Fit::Wrong, Time::Slotted) => Err(self.array.row_fault(first, &problem, CORRECT_THEM)),
            _ => Ok(self.mended(&fits, context)),
        }
    }

    /// The rows among the phases of a period, mended where they pass their sum only by rounding.
    pub fn into_phases(self, context: &mut Context) -> Vec<Vec<Rational>> {
        let fit = |(state, row): (usize, &Vec<Rational>)| match self.fit(state, row.iter(), &[]) {
            fit if fit < Fit::Wrong && row.iter().sum::<Rational>() > row_total(self.time) => fit,
            _ => Fit::Exact,
        };
        let fits: Vec<Fit> = self.rows().iter().enumerate().map(fit).collect();
        self.mended(&fits, context)
    }

    fn mended(mut self, fits: &[Fit], context: &mut Context) -> Vec<Vec<Rational>> {
        let worst = fits.iter().max().filter(|worst| **worst > Fit::Negligible);
        if let Some(first) = fits.iter().position(|fit| Some(fit) == worst) {
            let target = row_total(self.time);
            let miss = rounded(&(self.rows()[first].iter().sum::<Rational>() - target).abs());
            let problem = format!("misses the sum {target} by {miss}, which looks like rounding");
            let mending =
                if self.time == Time::Fluid { "its diagonal was adjusted" } else { "it was divided by its sum" };
            let others = in_all(fits.iter().filter(|fit| **fit > Fit::Negligible).count(), "rows");
            context.warnings.push(self.array.row_fault(first, &problem, &format!("{mending}{others}")));
        }
        for (index, row) in self.array.rows.iter_mut().enumerate().filter(|(index, _)| fits[*index] != Fit::Exact) {
            let sum: Rational = row.iter().sum();
            match self.time {
                Time::Fluid => row[index] -= sum,
                Time::Slotted => row.iter_mut().for_each(|entry| *entry /= &sum),
            }
        }
        self.array.rows
    }
}

const LIKE_ROUND_OFF: &str = ", which looks like round-off";

fn in_all(count: usize, things: &str) -> String {
    if count == 1 { String::new() } else { format!(" ({count} {things} in all)") }
}

/// Makes the negative entries 0 if all are round-off beside the largest, and otherwise changes nothing.
pub fn mend_negatives(entries: &mut [Rational], node: &Node, context: &mut Context) {
    let (Some(least), Some(largest)) = (entries.iter().min(), entries.iter().max()) else { return };
    if *least < 0 && is_round_off(least, largest) {
        let others = in_all(entries.iter().filter(|entry| **entry < 0).count(), "entries");
        context.warn(node, format!("the entry {} is negative{LIKE_ROUND_OFF}; 0 was used{others}", rounded(least)));
        entries.iter_mut().filter(|entry| **entry < 0).for_each(|entry| *entry = Rational::new());
    }
}

/// Refuses any negative entry that is not round-off.
pub fn not_negative(entries: &mut [Rational], node: &Node, context: &mut Context) -> Read<()> {
    mend_negatives(entries, node, context);
    match entries.iter().find(|entry| **entry < 0) {
        Some(entry) => Err(node.fault(format!("{} is negative", rounded(entry)), "write 0 or more")),
        None => Ok(()),
    }
}

/// Probabilities that sum to 1, mended if they miss only by rounding.
pub fn distribution(node: &Node, length: Length, context: &mut Context) -> Read<Vec<Rational>> {
    let mut array = Array::vector(node, length, context)?;
    let mut values = array.rows.swap_remove(0);
    not_negative(&mut values, node, context)?;
    node.placed(budget::row_digits(&values))?;
    let sum: Rational = values.iter().sum();
    match Fit::of_probabilities(values.iter(), array.precision) {
        Fit::Exact => return Ok(values),
        Fit::Wrong => {
            return Err(node.fault(format!("the probabilities sum to {}, not 1", rounded(&sum)), CORRECT_THEM));
        }
        Fit::Negligible => {}
        Fit::Noise | Fit::Rounded => {
            let miss = rounded(&(sum.clone() - 1u32).abs());
            let problem = format!("the probabilities miss the sum 1 by {miss}, which looks like rounding");
            context.warn(node, format!("{problem}; they were divided by their sum"));
        }
    }
    Ok(values.into_iter().map(|value| value / &sum).collect())
}
