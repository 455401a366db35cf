//! What a solver says about itself.

use crate::model::Extension;

/// What a solver's curve claims to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// The true tail, to the digits stated.
    Exact,
    /// Never below the true tail.
    Upper,
    /// Never above the true tail.
    Lower,
    /// No guarantee on either side.
    Approximation,
    /// A statistical estimate with a confidence interval.
    Estimate,
}

impl Kind {
    /// Every kind, in the order of a report.
    pub const ALL: &[Self] = &[Self::Exact, Self::Upper, Self::Lower, Self::Approximation, Self::Estimate];

    /// The word that results use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Upper => "upper",
            Self::Lower => "lower",
            Self::Approximation => "approximation",
            Self::Estimate => "estimate",
        }
    }

    /// The kind with this word.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(self.name())
    }
}

/// Where a method was published.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Citation {
    /// Authors and year, as in running text.
    pub text: String,
    /// A whole BibTeX entry, where one is known.
    pub bibtex: Option<String>,
}

impl Citation {
    /// A citation without a BibTeX entry.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), bibtex: None }
    }

    /// Adds a BibTeX entry.
    #[must_use]
    pub fn with_bibtex(self, entry: impl Into<String>) -> Self {
        Self { bibtex: Some(entry.into()), ..self }
    }
}

/// A choice that a solver offers; [`Request::option`](crate::Request::option) reads it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SolverOption {
    /// The name, in lower case with hyphens.
    pub name: String,
    /// The value used when none is given.
    pub default: String,
    /// One line on what it does and the values that it takes.
    pub help: String,
    /// Says what is wrong with a value.
    check: Check,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Check {
    OneOf(Vec<String>),
    Whole(std::ops::RangeInclusive<u64>),
    Positive,
}

impl SolverOption {
    /// An option that takes one of a few words. The first is the default.
    pub fn choice(name: &str, words: &[&str], help: &str) -> Self {
        let check = Check::OneOf(words.iter().map(|&word| word.into()).collect());
        Self::new(name, words.first().copied().unwrap_or_default(), help, check)
    }

    /// An option that takes a whole number in a range.
    pub fn whole(name: &str, default: u64, range: std::ops::RangeInclusive<u64>, help: &str) -> Self {
        Self::new(name, default, help, Check::Whole(range))
    }

    /// An option that takes a positive number.
    pub fn positive(name: &str, default: f64, help: &str) -> Self {
        Self::new(name, default, help, Check::Positive)
    }

    fn new(name: &str, default: impl ToString, help: &str, check: Check) -> Self {
        Self { name: name.into(), default: default.to_string(), help: help.into(), check }
    }

    /// Says what the option takes, if `value` is not that.
    pub fn check(&self, value: &str) -> Result<(), String> {
        let expected = match &self.check {
            Check::OneOf(words) if !words.iter().any(|word| word == value) => format!("one of {}", words.join(", ")),
            Check::Whole(range) if !value.parse().is_ok_and(|number: u64| range.contains(&number)) => {
                format!("a whole number from {} to {}", range.start(), range.end())
            }
            Check::Positive if !value.parse().is_ok_and(|number: f64| number.is_finite() && number > 0.0) => {
                "a number above 0".into()
            }
            _ => return Ok(()),
        };
        Err(format!("the option `{}` takes {expected}, not `{value}`", self.name))
    }
}

/// A solver's identity.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The name on the command line and in results, in lower case with hyphens.
    pub id: String,
    /// The method's name in a legend, such as "Artiges-Nain C". It is the id, unless [`Info::named`] gives another.
    pub name: String,
    /// What its curve claims to be.
    pub kind: Kind,
    /// One line on the method and the models that it takes.
    pub summary: String,
    /// Where it was published.
    pub citation: Citation,
    /// The further questions that it answers.
    pub extensions: Vec<Extension>,
    /// The choices that it offers.
    pub options: Vec<SolverOption>,
    /// Whether it runs when no solver is named.
    pub runs_by_default: bool,
    /// Whether it runs, unnamed, on a model that no exact solver has answered.
    pub stands_in: bool,
    /// Whether a crowded figure shows it before the reader asks.
    pub featured: bool,
    /// Whether its code can change while this program stays the same, so that its saved answers are not reused.
    pub changes_between_runs: bool,
    /// Whether every long loop of it counts its work with [`Request::spend`](crate::Request::spend), so that
    /// [`Meter::Work`](crate::Meter::Work) can stop it.
    pub counts_work: bool,
    /// Whether it answers only metrics that are times. It is then given the virtual delay on a constant link as it is,
    /// and not as a backlog.
    pub only_times: bool,
    /// Whether its answer is about a model's [traces](crate::Class::trace), and not about the sources that model them.
    pub reads_traces: bool,
}

impl Info {
    /// A solver that runs and is shown by default.
    pub fn new(id: impl Into<String>, kind: Kind, summary: impl Into<String>) -> Self {
        let id = id.into();
        Self {
            name: id.clone(),
            id,
            kind,
            summary: summary.into(),
            citation: Citation::default(),
            extensions: Vec::new(),
            options: Vec::new(),
            runs_by_default: true,
            stands_in: false,
            featured: true,
            changes_between_runs: false,
            counts_work: false,
            only_times: false,
            reads_traces: false,
        }
    }

    /// A solver of this crate. They all count their work.
    pub(crate) fn builtin(id: &str, kind: Kind, summary: &str) -> Self {
        Self { counts_work: true, ..Self::new(id, kind, summary) }
    }

    /// Gives the method's name for legends. They add its kind, so two bounds on opposite sides may share a name.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Says where the method was published.
    #[must_use]
    pub fn citing(self, citation: Citation) -> Self {
        Self { citation, ..self }
    }

    /// Lists the further questions that the solver answers.
    #[must_use]
    pub fn covering(self, extensions: &[Extension]) -> Self {
        Self { extensions: extensions.to_vec(), ..self }
    }

    /// Offers a choice.
    #[must_use]
    pub fn with_option(mut self, option: SolverOption) -> Self {
        self.options.push(option);
        self
    }

    /// Says that the solver answers only metrics that are times.
    #[must_use]
    pub fn only_of_times(self) -> Self {
        Self { only_times: true, ..self }
    }

    /// Says that the solver's answer is about traces. Unless it is named, it then runs only on a model that has one.
    #[must_use]
    pub fn reading_traces(self) -> Self {
        Self { reads_traces: true, ..self }
    }

    /// Runs the solver only when it is named.
    #[must_use]
    pub fn only_by_name(self) -> Self {
        Self { runs_by_default: false, ..self }
    }

    /// Runs the solver when it is named, or when no exact solver has answered.
    #[must_use]
    pub fn standing_in(self) -> Self {
        Self { stands_in: true, ..self.only_by_name() }
    }

    /// Leaves the solver out of a crowded figure until the reader asks for it.
    #[must_use]
    pub fn in_background(self) -> Self {
        Self { featured: false, ..self }
    }
}
