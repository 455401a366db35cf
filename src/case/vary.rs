//! Changes a case's numbers, for sweeps.

use std::collections::BTreeMap;

use rug::Rational;
use tailgauge_solvers::{Class, Model, ModelError, Period, Size, Sojourn, Source, Time};

use super::content::Case;
use super::drift::{self, Drifts};
use super::number::whole;
use super::on_off::{Periods, switching};
use super::queue::{check_range, unstable};
use super::setting::{Field, Setting, Side};
use super::{limits, packets};

impl Case {
    /// The model with these keys set. The error is the reason that there is none, such as an unstable queue.
    ///
    /// Whatever their order, the sources' numbers are set first, then the load or capacity, and then the scale. A case
    /// that gives its link by `load` keeps that load when a source changes.
    pub fn varied(&self, settings: &[(&str, &Rational)]) -> Result<Model, String> {
        let resolved = Setting::resolve_all(settings.iter().map(|(key, _)| *key), self)?;
        let (mut parts, mut scale) = (self.model.to_builder(), None);
        if self.recipe.is_by_load {
            parts = parts.load(self.model.load());
        }
        let mut drifts = self.drifts.clone();
        let mut own_capacity = self.model.capacity() - drifts.capacity(self.model.classes());
        let mut changes: BTreeMap<usize, Vec<(Field, &Rational)>> = BTreeMap::new();
        for (setting, &(_, value)) in resolved.into_iter().zip(settings) {
            match setting {
                Setting::Scale => scale = Some(value),
                Setting::Load => parts = parts.load(value.clone()),
                Setting::Capacity => (parts, own_capacity) = (parts.capacity(value.clone()), value.clone()),
                Setting::Buffer => parts = parts.buffer(Some(value.clone())),
                Setting::Class(index, field) => changes.entry(index).or_default().push((field, value)),
            }
        }
        let mut classes = self.model.classes().to_vec();
        for (index, fields) in changes {
            match (classes.get_mut(index), self.model.service()) {
                (Some(class), _) => *class = self.changed(class, &fields, &mut drifts)?,
                (None, Some(servers)) => parts = parts.service(self.changed(servers, &fields, &mut drifts)?),
                (None, None) => {}
            }
        }
        if !drifts.is_empty() {
            parts = parts.capacity(own_capacity + drifts.capacity(&classes));
        }
        let model = scaled(parts.classes(classes).build(), scale, &drifts)?;
        check_range(&model)?;
        Ok(model)
    }

    /// The levels at one point of a sweep: those of [`Case::levels`], or under `scale_levels` those times the scale.
    pub(crate) fn varied_levels(&self, settings: &[(&str, &Rational)], model: &Model) -> Vec<Rational> {
        let scale = settings.iter().find(|(key, _)| *key == "scale").map(|(_, scale)| *scale);
        let unscaled = || {
            let others: Vec<_> = settings.iter().copied().filter(|(key, _)| *key != "scale").collect();
            self.varied(&others).ok()
        };
        let scales_levels = self.sweep.as_ref().is_some_and(|sweep| sweep.scale_levels);
        match scale.filter(|_| scales_levels).and_then(|scale| Some((scale, unscaled()?))) {
            Some((_, unscaled)) if !self.scales_levels() => self.levels(&unscaled),
            Some((scale, unscaled)) => self.levels(&unscaled).into_iter().map(|level| level * scale).collect(),
            None => self.levels(model),
        }
    }

    fn changed(&self, class: &Class, fields: &[(Field, &Rational)], drifts: &mut Drifts) -> Result<Class, String> {
        let in_class = |message| format!("in `{}`, {message}", class.name());
        let count = match fields.iter().find(|(field, _)| *field == Field::Count) {
            Some((_, count)) => whole(count, 0, limits::COUNT).map_err(in_class)?,
            None => class.count(),
        };
        if fields.iter().all(|(field, _)| *field == Field::Count) {
            return Ok(class.with_count(count));
        }
        let (mut source, periods) = (class.source().clone(), self.recipe.periods.get(class.name()));
        if fields.iter().any(|(field, _)| !matches!(field, Field::Count | Field::Size(_) | Field::PacketRate)) {
            let (counts, size) =
                source.counts_and_size().map_or((&source, None), |(counts, size)| (counts, Some(size)));
            let mut length = source.trains().map(|trains| trains.length().clone());
            if let Some((length, (_, mean))) =
                length.as_mut().zip(fields.iter().find(|(field, _)| *field == Field::Length))
            {
                *length = stretched(length, mean).map_err(in_class)?;
            }
            let counts = source.trains().map_or(counts, |trains| trains.starts());
            let work = size.map(Size::mean).or(length.as_ref().map(Period::mean)).unwrap_or_else(|| 1.into());
            let changed = match periods {
                Some(periods) => with_periods(periods.clone(), fields, self.model.time()),
                None => with_entries(counts, fields, drifts.rise_mut(class.name()))
                    .and_then(|own| with_shares(own, fields, &work)),
            };
            let changed = changed.map_err(in_class)?;
            let whole = match (size, length) {
                (Some(size), _) => changed.with_size(size.clone()),
                (_, Some(length)) => {
                    Source::of_trains(&changed.matrix(), changed.state_arrivals().unwrap_or_default(), &length)
                }
                (None, None) => Ok(changed),
            };
            source = whole.map_err(|error| in_class(error.to_string()))?;
        }
        for &(field, value) in fields {
            let changed = match field {
                Field::Size(place) => packets::with_mean_size(&source, place, value),
                Field::PacketRate => packets::with_packet_rate(&source, value),
                _ => continue,
            };
            source = changed.map_err(|error| in_class(error.to_string()))?;
        }
        Ok(Class::new(class.name(), count, source))
    }
}

fn scaled(model: Result<Model, ModelError>, scale: Option<&Rational>, drifts: &Drifts) -> Result<Model, String> {
    let factor = scale.cloned().unwrap_or_else(|| 1.into());
    if factor <= 0 {
        return Err("the scale must be above 0".into());
    }
    let model = model.map_err(|error| match error {
        ModelError::Unstable { mean_rate, capacity } => {
            let (mean_rate, capacity) = (mean_rate * &factor, capacity * &factor);
            drifts.unstable(&mean_rate, &capacity).unwrap_or_else(|| unstable(&mean_rate, &capacity))
        }
        error => error.to_string(),
    })?;
    if factor == 1 {
        return Ok(model);
    }
    if model.classes().iter().chain(model.service()).any(|class| factor.clone() * class.count() > limits::COUNT) {
        return Err(limits::passed("sources in a class", limits::COUNT));
    }
    model.scaled(&factor).map_err(|error| error.to_string())
}

fn with_periods(mut periods: Periods, fields: &[(Field, &Rational)], time: Time) -> Result<Source, String> {
    for &(field, value) in fields {
        match field {
            Field::Peak => periods.peak.clone_from(value),
            Field::Period { side, is_mean } => {
                let ending = Some(switching(is_mean, value, time)?).filter(|ending| *ending > 0);
                let mean = ending.ok_or("a period must be able to end")?.recip();
                let period = if side == Side::Off { &mut periods.off } else { &mut periods.on };
                *period = period.with_mean(&mean).map_err(|error| error.to_string())?;
            }
            _ => {}
        }
    }
    Source::alternating_sojourns(time, &periods.off, &periods.on, periods.peak).map_err(|error| error.to_string())
}

/// The length of a message with another mean. Stretching the phases of a bounded one would change its shape.
fn stretched(length: &Period, mean: &Rational) -> Result<Period, String> {
    match Size::phase_type(length.clone()) {
        size if size.fixed().is_some() && length.phases() > 1 && *mean < limits::SOURCE_STATES => {
            let phases = Sojourn::constant(mean.clone()).and_then(|law| law.phases(Time::Slotted));
            phases.map(|law| law.unwrap_or_else(|| length.clone())).map_err(|error| error.to_string())
        }
        size if size.most().is_some() && length.phases() > 1 => {
            Err("a length that is one of a list cannot be stretched so".into())
        }
        _ => length.with_mean(mean).map_err(|error| error.to_string()),
    }
}

/// Sets the correlation and the mean rate of a slotted source of two states, each of whose amounts brings so much work.
fn with_shares(source: Source, fields: &[(Field, &Rational)], work: &Rational) -> Result<Source, String> {
    let value = |wanted| fields.iter().find(|(field, _)| *field == wanted).map(|(_, value)| *value);
    let (correlation, mean_rate) = (value(Field::Correlation), value(Field::MeanRate));
    let laws = source.state_arrivals().filter(|_| correlation.or(mean_rate).is_some());
    let Some(laws @ [first, second]) = laws else { return Ok(source) };
    let (matrix, spread) = (source.matrix(), (second.mean() - first.mean()) * work);
    if correlation.is_some_and(Rational::is_zero) || (mean_rate.is_some() && spread == 0) {
        return Err(
            "the correlation must be above 0, and a mean rate needs two states that send different means".into()
        );
    }
    let speed = correlation.map_or_else(|| Rational::from(&matrix[0][1] + &matrix[1][0]), |own| own.clone().recip());
    let share = mean_rate.map_or_else(|| source.stationary()[1].clone(), |rate| (rate - first.mean() * work) / spread);
    let (up, down) = (Rational::from(&share * &speed), (1u32 - share) * speed);
    if [&up, &down].iter().any(|p| **p <= 0 || **p > 1) {
        return Err("no chain of two states has this correlation and this mean rate".into());
    }
    Source::slotted(&[vec![1u32 - up.clone(), up], vec![down.clone(), 1u32 - down]], laws)
        .map_err(|error| error.to_string())
}

/// Sets entries of a source's matrix and traffic. The diagonal takes up each change in a row.
/// For net drifts, `rise` is by how much they were raised, and is brought up to date.
fn with_entries(source: &Source, fields: &[(Field, &Rational)], rise: Option<&mut Rational>) -> Result<Source, String> {
    let (time, mut matrix) = (source.time(), source.matrix());
    let mut rates = source.rates().unwrap_or_default().to_vec();
    if let Some(rise) = &rise {
        rates.iter_mut().for_each(|rate| *rate -= &**rise);
    }
    let mut laws = source.state_arrivals().unwrap_or_default().to_vec();
    let on =
        usize::from(rates.first().map_or_else(|| laws.first().is_some_and(|law| law.mean() == 0), |rate| *rate == 0));
    for &(field, value) in fields {
        let (from, to, weight) = match field {
            Field::Move { from, to } => (from, to, switching(false, value, time)?),
            Field::Period { side: Side::On, is_mean } => (on, 1 - on, switching(is_mean, value, time)?),
            Field::Period { side: Side::Off, is_mean } => (1 - on, on, switching(is_mean, value, time)?),
            Field::Count | Field::Size(_) | Field::PacketRate => continue,
            Field::Length | Field::Correlation | Field::MeanRate => continue,
            Field::Peak | Field::Traffic(_) => {
                let state = if let Field::Traffic(state) = field { state } else { on };
                match time {
                    Time::Fluid => rates[state].clone_from(value),
                    Time::Slotted => {
                        laws[state] = laws[state].with_mean(value.clone()).map_err(|error| error.to_string())?
                    }
                }
                continue;
            }
        };
        let freed = std::mem::replace(&mut matrix[from][to], weight.clone()) - weight;
        matrix[from][from] += freed;
    }
    if let Some(rise) = rise {
        *rise = drift::raise(&mut rates);
    }
    let changed = match time {
        Time::Fluid => Source::fluid(&matrix, &rates),
        Time::Slotted if !laws.is_empty() => Source::slotted(&matrix, &laws),
        Time::Slotted => return Err("only the count of a source whose arrivals depend on its move can vary".into()),
    };
    changed.map_err(|error| error.to_string())
}
