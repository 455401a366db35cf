//! Reads matrices and lists of probabilities, and checks their sums.

use rug::Rational;
use tailgauge_solvers::Time;

use super::context::Context;
use super::document::Node;
use super::error::{Fault, Place, Read};
use super::number::{parse_number, rounded};
use super::rounding::{Precision, is_noise};
use super::{budget, limits, write};

/// A square matrix, with what is needed to point at a row.
pub struct Matrix {
    pub rows: Vec<Vec<Rational>>,
    precision: Precision,
    place: Place,
    /// Each row's place, and its name in a message.
    row_places: Vec<(Place, String)>,
}

impl Matrix {
    /// Reads a list of rows, or the file that a text names.
    pub fn read(node: &Node, context: &mut Context) -> Read<Self> {
        let matrix = if node.as_str().is_some() { Self::from_file(node, context)? } else { Self::inline(node)? };
        let size = matrix.rows.len();
        if let Some(row) = matrix.rows.iter().position(|row| row.len() != size) {
            let problem = format!("has {} entries, but the matrix has {size} rows", matrix.rows[row].len());
            return Err(matrix.row_fault(row, &problem, "give each state one row and one column"));
        }
        node.placed(context.budget.add_states(size).and_then(|()| context.budget.add_chain(&matrix.rows)))?;
        Ok(matrix)
    }

    fn empty(node: &Node) -> Self {
        Self { rows: Vec::new(), precision: Precision::default(), place: node.place(), row_places: Vec::new() }
    }

    fn inline(node: &Node) -> Read<Self> {
        let mut matrix = Self::empty(node);
        for (row, number) in node.items(STATES, limits::SOURCE_STATES)?.iter().zip(1..) {
            if !row.is_list() {
                return Err(row.fault("a matrix is a list of rows", "write it as [[a, b], [c, d]], or name a file"));
            }
            let (entries, precision) = numbers(row, STATES, limits::SOURCE_STATES, Node::number)?;
            matrix.rows.push(entries);
            matrix.precision = matrix.precision.with(precision);
            matrix.row_places.push((row.place(), format!("row {number}")));
        }
        Ok(matrix)
    }

    fn from_file(node: &Node, context: &mut Context) -> Read<Self> {
        let (name, mut grid) = context.grid(node, STATES, limits::SOURCE_STATES)?;
        grid.drop_numbered_header(grid.rows.len() - 1);
        grid.drop_row_numbers(grid.rows.len());
        if grid.rows.len() > limits::SOURCE_STATES {
            return Err(node.fault(limits::passed(STATES, limits::SOURCE_STATES), "use fewer"));
        }
        if grid.has_columns_out_of_order() {
            let problem = format!("{name} has its columns in another order than its rows");
            return Err(node.fault(problem, "list the states in one order"));
        }
        let mut matrix = Self::empty(node);
        for (row, number) in grid.rows.iter().zip(1..) {
            let entries = row.cells.iter().map(|cell| parse_number(cell)).collect::<Result<_, _>>();
            matrix.rows.push(node.placed(entries.map_err(|message| format!("{name}: line {}: {message}", row.line)))?);
            row.cells.iter().for_each(|cell| matrix.precision.see(cell));
            matrix.row_places.push((node.place(), format!("row {number} (line {} of {name})", row.line)));
        }
        let rows = grid.rows.iter().map(|row| write::list(row.cells.iter().map(|cell| write::typed(cell))));
        context.inline(node.place().span, write::rows(rows));
        Ok(matrix)
    }

    fn row_fault(&self, row: usize, problem: &str, fix: &str) -> Fault {
        let (place, name) = &self.row_places[row];
        place.fault(format!("{name} {problem}"), fix)
    }

    /// The sum of matrices of one size, placed at `node`.
    pub fn sum(terms: &[Self], node: &Node, context: &mut Context) -> Read<Self> {
        let size = terms[0].rows.len();
        let row_places = (1..=size).map(|row| (node.place(), format!("row {row} of the matrices' sum"))).collect();
        let rows = vec![vec![Rational::new(); size]; size];
        let mut sum = Self { rows, row_places, ..Self::empty(node) };
        for term in terms {
            if term.rows.len() != size {
                let problem = format!("this matrix has {} rows, but the first has {size}", term.rows.len());
                return Err(term.place.fault(problem, "give them all one size"));
            }
            term.check_signs(Time::Slotted)?;
            for (total, entry) in sum.rows.iter_mut().flatten().zip(term.rows.iter().flatten()) {
                *total += entry;
                node.placed(budget::check_denominator(total.denom()))?;
            }
            sum.precision = sum.precision.with(term.precision);
        }
        node.placed(context.budget.add_chain(&sum.rows))?;
        Ok(sum)
    }

    fn check_signs(&self, time: Time) -> Read<()> {
        for (row, entries) in self.rows.iter().enumerate() {
            let is_wrong = |&column: &usize| entries[column] < 0 && (time == Time::Slotted || column != row);
            if let Some(column) = (0..entries.len()).find(is_wrong) {
                let problem = format!("has the negative entry {} in column {}", rounded(&entries[column]), column + 1);
                let fix = match time {
                    Time::Fluid => "only the diagonal of a generator is negative",
                    Time::Slotted => "write probabilities, from 0 to 1",
                };
                return Err(self.row_fault(row, &problem, fix));
            }
        }
        Ok(())
    }

    /// The rows of a generator or transition matrix, mended where they miss their sum only by rounding.
    pub fn into_chain(mut self, time: Time, context: &mut Context) -> Read<Vec<Vec<Rational>>> {
        self.check_signs(time)?;
        let size = self.rows.len();
        let rows: Vec<Fit> = self.rows.iter().map(|row| Fit::of(row.iter(), time, self.precision)).collect();
        let worst = rows.iter().copied().max().unwrap_or(Fit::Exact);
        let column = |index: usize| Fit::of(self.rows.iter().map(|row| &row[index]), time, self.precision);
        let target = u8::from(time == Time::Slotted);
        let first = rows.iter().position(|fit| *fit == worst).unwrap_or_default();
        let problem = format!("sums to {}, not {target}", rounded(&self.rows[first].iter().sum()));
        if worst > Fit::Noise && (0..size).all(|index| column(index) < worst) {
            let problem = format!("{problem}, but the columns do, so the matrix looks transposed");
            return Err(self.row_fault(first, &problem, "write the moves out of each state along its row"));
        }
        let row = &self.rows[first];
        match (worst, time) {
            (Fit::Exact, _) => return Ok(self.rows),
            (Fit::Wrong, Time::Fluid) => {
                let diagonal = rounded(&(&row[first] - row.iter().sum::<Rational>()));
                return Err(self.row_fault(
                    first,
                    &problem,
                    &format!("correct a rate, or make its diagonal {diagonal}"),
                ));
            }
            (Fit::Wrong, Time::Slotted) => return Err(self.row_fault(first, &problem, CORRECT_THEM)),
            _ => {}
        }
        let others = match rows.iter().filter(|fit| **fit != Fit::Exact).count() {
            1 => String::new(),
            mended => format!(" ({mended} rows in all)"),
        };
        let miss = rounded(&(row.iter().sum::<Rational>() - target).abs());
        let mending = if time == Time::Fluid { "its diagonal was adjusted" } else { "it was divided by its sum" };
        let problem = format!("misses the sum {target} by {miss}, which looks like rounding");
        context.warnings.push(self.row_fault(first, &problem, &format!("{mending}{others}")));
        for (index, row) in self.rows.iter_mut().enumerate() {
            let sum: Rational = row.iter().sum();
            match time {
                Time::Fluid => row[index] -= sum,
                Time::Slotted => row.iter_mut().for_each(|entry| *entry /= &sum),
            }
        }
        Ok(self.rows)
    }
}

pub const STATES: &str = "states of a source";
const CORRECT_THEM: &str = "correct a probability, or write exact fractions such as \"1/3\"";

/// How well a row or column meets its sum, from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Exact,
    Noise,
    Rounded,
    Wrong,
}

impl Fit {
    fn of<'a>(entries: impl Iterator<Item = &'a Rational> + Clone, time: Time, precision: Precision) -> Self {
        let miss = entries.clone().sum::<Rational>() - u8::from(time == Time::Slotted);
        if miss == 0 {
            return Self::Exact;
        }
        let size = if time == Time::Slotted { 1.into() } else { entries.clone().filter(|entry| **entry > 0).sum() };
        match (is_noise(&miss, &size), precision.explains(&miss, &size, entries)) {
            (true, _) => Self::Noise,
            (false, true) => Self::Rounded,
            (false, false) => Self::Wrong,
        }
    }
}

fn numbers<'a>(
    list: &Node<'a>,
    what: &str,
    most: usize,
    read: impl Fn(&Node<'a>) -> Read<Rational>,
) -> Read<(Vec<Rational>, Precision)> {
    let items = list.items(what, most)?;
    let values = items.iter().map(read).collect::<Read<_>>()?;
    let mut precision = Precision::default();
    items.iter().filter_map(Node::typed).for_each(|typed| precision.see(typed));
    Ok((values, precision))
}

/// Probabilities that sum to 1, mended if they miss only by rounding.
pub fn distribution(node: &Node, context: &mut Context) -> Read<Vec<Rational>> {
    let (values, precision) = numbers(node, "probabilities in a list", limits::LEVELS, Node::not_negative)?;
    node.placed(budget::row_digits(&values))?;
    let sum: Rational = values.iter().sum();
    match Fit::of(values.iter(), Time::Slotted, precision) {
        Fit::Exact => Ok(values),
        Fit::Wrong => Err(node.fault(format!("the probabilities sum to {}, not 1", rounded(&sum)), CORRECT_THEM)),
        Fit::Noise | Fit::Rounded => {
            let miss = rounded(&(sum.clone() - 1u32).abs());
            let problem = format!("the probabilities miss the sum 1 by {miss}, which looks like rounding");
            context.warn(node, format!("{problem}; they were divided by their sum"));
            Ok(values.into_iter().map(|value| value / &sum).collect())
        }
    }
}
