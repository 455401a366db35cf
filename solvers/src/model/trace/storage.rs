//! Holds a trace in pages, each in the narrowest type that keeps its amounts exactly.

use std::sync::Arc;

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::{Trace, TraceSummary};
use crate::model::doubles::decimal;
use crate::model::error::{ModelError, require};

/// Just under a power of two, at which mimalloc takes a quarter more memory than it is asked for.
const PAGE: usize = 65_000;
/// Amounts with up to so many decimals are held as whole numbers, if those stay below the second number.
const MOST_DECIMALS: i32 = 9;
const MOST_WHOLE: f64 = 1e15;
/// Sums of squares of amounts in this range stay within that of a double.
const RANGE: std::ops::RangeInclusive<f64> = 1e-100..=1e100;

enum Cells {
    Bytes(Vec<u8>),
    Shorts(Vec<u16>),
    Words(Vec<u32>),
    Doubles(Vec<f64>),
}

struct Page {
    cells: Cells,
    /// The cells are the amounts times ten to this power; `None` where they are the amounts, and not whole.
    decimals: Option<i32>,
}

impl Page {
    /// Calls `each` with every entry of `out` and the cell that belongs to it.
    fn zip(&self, first: usize, out: &mut [f64], each: impl Fn(&mut f64, f64)) {
        fn run<T: Copy + Into<f64>>(cells: &[T], out: &mut [f64], each: impl Fn(&mut f64, f64)) {
            out.iter_mut().zip(cells).for_each(|(entry, &cell)| each(entry, cell.into()));
        }
        match &self.cells {
            Cells::Bytes(cells) => run(&cells[first..], out, each),
            Cells::Shorts(cells) => run(&cells[first..], out, each),
            Cells::Words(cells) => run(&cells[first..], out, each),
            Cells::Doubles(cells) => run(&cells[first..], out, each),
        }
    }
}

pub(crate) struct Storage {
    pages: Vec<Page>,
    pub slots: usize,
    /// The trace's step, as a whole number over a power of ten.
    step: Option<(f64, i32)>,
}

impl Storage {
    /// Adds the amounts from slot `first` on, in the trace's unit and times a factor, to `out`. Whole numbers stay exact.
    fn add_to(&self, mut first: usize, factor: f64, mut out: &mut [f64]) {
        while let Some(part) = out.split_off_mut(..out.len().min(PAGE - first % PAGE)).filter(|part| !part.is_empty()) {
            let page = &self.pages[first / PAGE];
            let (own, (step, decimals)) = (page.decimals.unwrap_or(0), self.step.unwrap_or((1.0, 0)));
            let (times, over) = (10f64.powi((decimals - own).max(0)), step * 10f64.powi((own - decimals).max(0)));
            page.zip(first % PAGE, part, |entry, cell| *entry += cell * times / over * factor);
            first += part.len();
        }
    }

    /// The same for so many sources, each of which has an equal piece of the trace to itself.
    pub fn add_pieces_to(&self, sources: usize, first: usize, factor: f64, out: &mut [f64]) {
        (0..sources).for_each(|source| self.add_to(source * (self.slots / sources) + first, factor, out));
    }

    /// All the amounts, a page at a time, in the trace's unit and times a factor.
    pub fn pages(&self, factor: f64) -> impl Iterator<Item = Vec<f64>> {
        (0..self.slots).step_by(PAGE).map(move |first| {
            let mut page = vec![0.0; PAGE.min(self.slots - first)];
            self.add_to(first, factor, &mut page);
            page
        })
    }

    pub(super) fn amounts(&self) -> impl Iterator<Item = f64> {
        self.pages.iter().zip((0..self.slots).step_by(PAGE)).flat_map(|(page, first)| {
            let (mut amounts, over) = (vec![0.0; PAGE.min(self.slots - first)], 10f64.powi(page.decimals.unwrap_or(0)));
            page.zip(0, &mut amounts, |entry, cell| *entry = cell / over);
            amounts
        })
    }
}

/// Makes a [`Trace`] from one amount at a time, in 1 to 8 bytes for each.
#[derive(Default)]
pub struct TraceBuilder {
    pages: Vec<Page>,
    open: Vec<f64>,
    total: Rational,
    /// The least and the greatest amount.
    range: Option<(f64, f64)>,
    /// The greatest common divisor of the pages that are whole.
    step: Rational,
    digest: u64,
}

impl TraceBuilder {
    /// Adds the next slot's amount.
    #[inline]
    pub fn push(&mut self, amount: f64) -> Result<(), ModelError> {
        if amount != 0.0 && !RANGE.contains(&amount) {
            return Err(ModelError::Invalid(format!(
                "an amount must be 0, or from 1e-100 to 1e100, and is {amount:e}"
            )));
        }
        self.open.push(amount.abs());
        if self.open.len() == PAGE { self.close_page() } else { Ok(()) }
    }

    /// The number of slots so far.
    pub fn slots(&self) -> usize {
        self.pages.len() * PAGE + self.open.len()
    }

    fn close_page(&mut self) -> Result<(), ModelError> {
        let amounts = &self.open;
        let (least, most) =
            amounts.iter().fold((f64::MAX, 0.0_f64), |(least, most), &own| (least.min(own), most.max(own)));
        self.range = Some(self.range.map_or((least, most), |known| (known.0.min(least), known.1.max(most))));
        let mix = |digest: u64, amount: &f64| {
            (digest.rotate_left(23) ^ amount.to_bits()).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        self.digest = amounts.iter().fold(self.digest, mix);
        let whole = |amount: f64, scale: f64| (amount * scale + 0.5) as u64;
        let fits = |decimals: &i32| {
            let scale = 10f64.powi(*decimals);
            most * scale < MOST_WHOLE && amounts.iter().all(|&own| whole(own, scale) as f64 / scale == own)
        };
        let decimals = (0..=MOST_DECIMALS).find(fits);
        let cells = match decimals {
            None => {
                self.total += decimal(&amounts.iter().sum())?;
                Cells::Doubles(amounts.clone())
            }
            Some(decimals) => {
                let (scale, unit) = (10f64.powi(decimals), Rational::from(10).pow(-decimals));
                let cells = || amounts.iter().map(|&own| whole(own, scale));
                self.total += Integer::from(cells().map(u128::from).sum::<u128>()) * unit.clone();
                let divisor = cells().fold(0, |divisor, cell| if divisor == 1 { 1 } else { gcd(cell, divisor) });
                if divisor > 0 {
                    self.step = crate::model::net::common_step([&self.step, &(unit * divisor)]);
                }
                match whole(most, scale) {
                    ..=0xff => Cells::Bytes(cells().map(|cell| cell as u8).collect()),
                    0x100..=0xffff => Cells::Shorts(cells().map(|cell| cell as u16).collect()),
                    0x1_0000..=0xffff_ffff => Cells::Words(cells().map(|cell| cell as u32).collect()),
                    _ => Cells::Doubles(cells().map(|cell| cell as f64).collect()),
                }
            }
        };
        self.pages.push(Page { cells, decimals });
        self.open.clear();
        Ok(())
    }

    /// The trace, which must have a slot.
    pub fn finish(mut self) -> Result<Trace, ModelError> {
        let slots = self.slots();
        require(slots > 0, "a trace needs at least one entry")?;
        if !self.open.is_empty() {
            self.close_page()?;
        }
        let (least, peak) = self.range.unwrap_or_default();
        let decimals = self.pages.iter().try_fold(0, |most, page| Some(page.decimals?.max(most)));
        let decimals = decimals.filter(|decimals| peak * 10f64.powi(*decimals) < MOST_WHOLE);
        let step = if self.step == 0 { 1.into() } else { self.step };
        let whole_step = decimals.map(|decimals| ((Rational::from(10).pow(decimals) * &step).to_f64(), decimals));
        let (least, peak) = (decimal(&least)?, decimal(&peak)?);
        // A sum in doubles can round past the amounts of a trace that is all but constant.
        let mean = (self.total / slots).clamp(&least, &peak);
        let summary = TraceSummary { slots, mean, least, peak, step: decimals.map(|_| step), digest: self.digest };
        let storage = Storage { pages: self.pages, slots, step: whole_step };
        Ok(Trace { storage: Some(Arc::new(storage)), ..Trace::absent(summary)? })
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
