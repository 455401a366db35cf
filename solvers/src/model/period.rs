//! On-off sources whose periods have a phase-type law.

/// The law of the length of an on or off period.
#[derive(Clone, Debug)]
pub struct Period;
