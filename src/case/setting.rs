//! The keys that a sweep can vary, and what each one sets.

use tailgauge_solvers::{Arrivals, Class, Source, Time};

use super::content::Case;
use super::error::clipped;
use super::packets;
use super::suggest::{self, folded};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Scale,
    Load,
    Capacity,
    Buffer,
    /// A number of the class with this index. The service comes after the last class.
    Class(usize, Field),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Count,
    Peak,
    /// A period of an on-off source, by its mean or else by its rate or probability of ending.
    Period {
        side: Side,
        is_mean: bool,
    },
    /// What is sent in a state: a rate, an amount, or the mean of a Poisson or geometric law.
    Traffic(usize),
    /// An entry of the matrix, off its diagonal.
    Move {
        from: usize,
        to: usize,
    },
    /// The mean size of the type of packet at this place.
    Size(usize),
    /// The mean number of packets that a MAP sends in a unit of time.
    PacketRate,
    /// The mean number of packets in a message of a train.
    Length,
    /// For a slotted chain of two states, the survey's K: one over the sum of its two probabilities of moving. The
    /// shares of the states stay as they are.
    Correlation,
    /// For such a chain, the mean rate, which is set through the shares of the states. K stays as it is.
    MeanRate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Off,
    On,
}

const WHOLE_CASE: [(&str, Setting); 4] =
    [("scale", Setting::Scale), ("load", Setting::Load), ("capacity", Setting::Capacity), ("buffer", Setting::Buffer)];

const ON_OFF: [(&str, Field); 5] = [
    ("peak", Field::Peak),
    ("mean_off", Field::Period { side: Side::Off, is_mean: true }),
    ("mean_on", Field::Period { side: Side::On, is_mean: true }),
    ("off_to_on", Field::Period { side: Side::Off, is_mean: false }),
    ("on_to_off", Field::Period { side: Side::On, is_mean: false }),
];

impl Setting {
    /// What a key sets in this case, and the key in its usual spelling. The error says what to write.
    pub fn resolve(key: &str, case: &Case) -> Result<(Self, String), String> {
        let classes = || case.model.classes().iter().chain(case.model.service());
        let key = key.trim();
        // A name may hold points itself, so each one is tried as its end.
        let splits = || key.rmatch_indices('.').map(|(at, _)| (&key[..at], &key[at + 1..]));
        let find = |is_same: fn(&str, &str) -> bool| {
            splits().take(4).find_map(|(name, field)| {
                Some((classes().enumerate().find(|(_, class)| is_same(class.name(), name))?, field))
            })
        };
        if let Some(((index, class), field)) = find(|a, b| a == b).or_else(|| find(|a, b| folded(a) == folded(b))) {
            let field_key = folded(field);
            let name = class.name();
            let field =
                Field::resolve(&field_key, class, case.recipe.periods.contains_key(name), case.drifts.has(name))?;
            return Ok((Self::Class(index, field), format!("{}.{field_key}", class.name())));
        }
        if let Some((name, _)) = key.split_once('.') {
            let names: Vec<&str> = classes().map(Class::name).collect();
            return Err(format!("there is no source named `{}`; {}", clipped(name), suggest::advice(name, &names)));
        }
        match WHOLE_CASE.iter().find(|(known, _)| *known == folded(key)) {
            Some((key, Self::Load | Self::Capacity)) if case.model.service().is_some() => {
                Err(format!("[service] sets the {key} of this case; vary a number of the service or of a source"))
            }
            Some((key, Self::Load)) => case.drifts.rule_out("a load").map(|()| (Self::Load, (*key).into())),
            Some(&(key, setting)) => Ok((setting, key.to_owned())),
            None => {
                let first = case.model.classes()[0].name();
                let fix = match suggest::nearest(key, WHOLE_CASE.map(|(known, _)| known)) {
                    Some(meant) => format!("did you mean `{meant}`?"),
                    None => format!("use scale, load, capacity, buffer, or a source's key such as `{first}.count`"),
                };
                Err(format!("`{}` cannot be varied; {fix}", clipped(key)))
            }
        }
    }

    /// What each key sets. No two may set the same thing.
    pub fn resolve_all<'a>(keys: impl Iterator<Item = &'a str>, case: &Case) -> Result<Vec<Self>, String> {
        let mut settings: Vec<(Self, String)> = Vec::new();
        for key in keys {
            let (setting, key) = Self::resolve(key, case)?;
            if let Some((_, rival)) = settings.iter().find(|(known, _)| known.subject() == setting.subject()) {
                return Err(match key == *rival {
                    true => format!("`{key}` is varied twice; list all its values in one place"),
                    false => format!("`{key}` conflicts with `{rival}`, which is varied too; keep one of them"),
                });
            }
            settings.push((setting, key));
        }
        Ok(settings.into_iter().map(|(setting, _)| setting).collect())
    }

    /// Whether this sets a net drift, which may be negative.
    pub fn is_signed(self, case: &Case) -> bool {
        let Self::Class(index, Field::Traffic(_)) = self else { return false };
        case.model.classes().get(index).is_some_and(|class| case.drifts.has(class.name()))
    }

    /// One setting for all those that change the same number.
    fn subject(self) -> Self {
        match self {
            Self::Load => Self::Capacity,
            Self::Class(index, Field::Period { side, .. }) => Self::Class(index, Field::Period { side, is_mean: true }),
            other => other,
        }
    }
}

impl Field {
    fn resolve(key: &str, class: &Class, has_periods: bool, has_drifts: bool) -> Result<Self, String> {
        let whole = class.source();
        let source = whole.counts_and_size().map_or(whole, |(counts, _)| counts);
        let source = whole.trains().map_or(source, |trains| trains.starts());
        let is_poisson = source.rates().is_some() && whole.packets().is_some();
        let types = packets::types(whole);
        let type_keys: Vec<String> = types.iter().map(|kind| format!("types.{}", folded(&kind.name))).collect();
        let mut fields = vec![("count", Self::Count)];
        fields.extend((types.len() == 1).then_some(("size", Self::Size(0))));
        let is_named = |place: &usize| {
            !types[*place].name.is_empty() && type_keys.iter().filter(|key| **key == type_keys[*place]).count() == 1
        };
        fields.extend((0..types.len()).filter(is_named).map(|place| (type_keys[place].as_str(), Self::Size(place))));
        fields.extend(packets::has_packet_rate(whole).then_some(("packet_rate", Self::PacketRate)));
        fields.extend(whole.trains().map(|_| ("length", Self::Length)));
        if !has_periods && source.states() == 2 && source.state_arrivals().is_some() {
            fields.extend([("correlation", Self::Correlation), ("mean_rate", Self::MeanRate)]);
        }
        if has_periods || (source.as_on_off().is_some() && !has_drifts && whole.trains().is_none()) {
            fields.extend(ON_OFF);
            fields.extend(is_poisson.then_some(("poisson", Self::Peak)));
        }
        let (matrix, traffic) = match source.time() {
            Time::Fluid if is_poisson => ("generator", "poisson"),
            Time::Fluid => ("generator", if has_drifts { "drifts" } else { "rates" }),
            Time::Slotted if whole.trains().is_some() => ("transitions", "trains"),
            Time::Slotted => ("transitions", "arrivals"),
        };
        let has_entries = !has_periods && (source.rates().is_some() || source.state_arrivals().is_some());
        if source.states() == 1 && has_one_number(source, 0) {
            let parameter = |laws: &[Arrivals]| laws[0].parameters().first().map(|(key, _)| *key);
            let name = source.state_arrivals().and_then(parameter).unwrap_or("rate");
            fields.extend([(name, Self::Traffic(0)), (traffic, Self::Traffic(0))]);
        }
        // States are counted from 1, as rows of the matrix that was typed.
        let state = |row: &str| source.given_rows().binary_search(&row.parse::<usize>().ok()?.checked_sub(1)?).ok();
        let found = match key.split('.').collect::<Vec<_>>()[..] {
            [name, row] if has_entries && (name == traffic || (has_drifts && name == "rates")) => {
                state(row).filter(|state| has_one_number(source, *state)).map(Self::Traffic)
            }
            [name, from, to] if has_entries && name == matrix && state(from) != state(to) => {
                state(from).zip(state(to)).map(|(from, to)| Self::Move { from, to })
            }
            _ => fields.iter().find(|(name, _)| *name == key).map(|(_, field)| *field),
        };
        found.ok_or_else(|| {
            let patterns = [format!("{traffic}.STATE"), format!("{matrix}.FROM.TO")];
            let patterns = patterns.iter().map(String::as_str).filter(|_| has_entries && source.states() > 1);
            let names: Vec<&str> = fields.iter().map(|(name, _)| *name).chain(patterns).collect();
            format!("`{}` has no number `{}` to vary; {}", class.name(), clipped(key), suggest::advice(key, &names))
        })
    }
}

/// Whether one number sets what a source sends in a state, as none does for a pmf.
fn has_one_number(source: &Source, state: usize) -> bool {
    let is_simple = |law: &Arrivals| law.with_mean(law.mean()).is_ok();
    source.rates().is_some() || source.state_arrivals().is_some_and(|laws| is_simple(&laws[state]))
}
