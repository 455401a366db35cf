//! How large a case may be. `docs/limits.md` states these for users.

/// Bytes in a case file, together with the files that it names.
pub const FILE_BYTES: usize = 8 << 20;
/// Commas, points, equals signs and opening brackets in a file. Reading costs memory for each, whatever the file's size.
/// A point of an overlay has five.
pub const FILE_MARKS: usize = 1_250_000;
/// Entries taken from files, counted each time that one is named.
pub const ENTRIES_TAKEN: usize = 2_500_000;
/// Classes of sources in a case.
pub const CLASSES: usize = 20_000;
/// States of one source.
pub const SOURCE_STATES: usize = 500;
/// Types of packet of one source.
pub const TYPES: usize = 500;
/// The phases of a slotted size that never stays in one, times the entries other than 0 of its matrix. Its law is
/// listed in about as many steps.
pub const SIZE_STEPS: usize = 300_000;
/// Sources in a class. A double still holds every count up to this.
pub const COUNT: u64 = 1_000_000_000_000_000;
/// Levels in a case, and values in any other list or range outside a sweep.
pub const LEVELS: usize = 200_000;
/// Points in the grid of a sweep.
pub const SWEEP_POINTS: usize = 1_000_000;
/// Targets times levels, delays or capacities in one `[[dimension]]` table.
pub const ANSWERS: usize = 10_000;
/// The squares of the sources' numbers of states, added up.
pub const MATRIX_ENTRIES: usize = 1_000_000;
/// The amounts that can arrive on each move of each slotted source, and the packets of each marked move, added up.
pub const OUTCOMES: usize = 5_000_000;
/// Digits in the common denominator of a row or a list of probabilities. No decimals in range can pass it.
pub const ROW_DIGITS: usize = 1_200;
/// Digits in a source's rows, each counted by its longest entry over the row's common denominator.
pub const CHAIN_DIGITS: usize = 50_000;
/// The entries other than 0 of each matrix, times its [`CHAIN_DIGITS`], added up. Finding a stationary law takes
/// about as many steps. It allows a full matrix of doubles with the most states.
pub const CHAIN_SIZE: usize = 4_000_000_000;
/// Digits in the different denominators of the sources' mean rates, added up.
pub const MEAN_DIGITS: usize = 1_000_000;
/// Characters in a typed number.
pub const NUMBER_CHARACTERS: usize = 400;
/// A number other than 0 lies between ten to minus this power and ten to this power.
pub const EXPONENT: i32 = 300;
/// Characters in a title, name, label or description.
pub const TEXT_CHARACTERS: usize = 2_000;
/// Overlays, questions, keys in a table or a sweep, and ids in a list.
pub const TABLES: usize = 100;
/// Slots or packets in the window of an interval or block metric.
pub const WINDOW: u32 = 1_000_000;

/// Entries of a trace, and its slots. A slot takes 1 to 8 bytes.
pub const TRACE_SLOTS: usize = 200_000_000;
/// Bytes in a trace's file, unpacked.
pub const TRACE_BYTES: u64 = 16 << 30;

/// A longer time limit, in seconds, counts as this one: some thirty years.
pub const SECONDS: f64 = 1e9;

/// Says that a limit is passed.
pub(super) fn passed(what: &str, limit: impl std::fmt::Display) -> String {
    format!("this passes the limit of {limit} {what}")
}
