//! The sliders of a source, and the source that their settings make.
//!
//! A state is silent if it sends nothing. A burst is a stay among the other states; for a source that is never silent,
//! a stay in one state.

use serde::Serialize;
use tailgauge_solvers::{Arrivals, Class, ModelError, PacketType, Rational, Source, Time};

use crate::case::packets;
use crate::decimal::nearest_double;

/// The sliders reach this far to each side of the case's own value.
const REACH: f64 = 20.0;
/// More classes than this get no sliders of their own.
pub const MOST_CLASSES: usize = 6;

#[derive(Clone, Debug, Serialize)]
pub struct Slider {
    pub key: String,
    /// The heading that it stands under.
    pub group: String,
    pub label: String,
    pub min: f64,
    pub max: f64,
    /// The step of a linear slider; `None` for a logarithmic one.
    pub step: Option<f64>,
    pub value: f64,
}

/// What each slider of a source reads; `None` where the source has no such number.
struct Parameters {
    /// What each state sends on average.
    means: Vec<Rational>,
    peak: Option<Rational>,
    activity: Option<Rational>,
    burst: Option<Rational>,
}

impl Parameters {
    fn of(source: &Source) -> Self {
        let laws = source.state_arrivals();
        let means = source
            .rates()
            .map(<[_]>::to_vec)
            .or_else(|| Some(laws?.iter().map(Arrivals::mean).collect()))
            .unwrap_or_default();
        let fixed = laws.is_none_or(|laws| laws.iter().all(|law| law.most() == Some(law.least())));
        let silent = |state: usize| means.get(state).is_some_and(Rational::is_zero);
        let busy: Rational =
            source.stationary().iter().enumerate().filter(|(state, _)| !silent(*state)).map(|(_, share)| share).sum();
        let pauses = busy > 0 && busy < 1;
        let ends_burst = source
            .moves()
            .iter()
            .filter(|step| step.from != step.to && (!pauses || (!silent(step.from) && silent(step.to))));
        let endings: Rational =
            ends_burst.map(|step| Rational::from(&source.stationary()[step.from] * &step.weight)).sum();
        Self {
            peak: means.iter().max().filter(|peak| fixed && **peak > 0).cloned(),
            burst: (endings > 0 && !means.is_empty()).then(|| busy.clone() / endings).filter(|burst| *burst > 0),
            activity: (pauses && !means.is_empty()).then_some(busy),
            means,
        }
    }
}

/// The sliders of class number `place`, at the case's own values.
pub fn of_class(place: usize, class: &Class, [rate_unit, time_unit, work_unit]: [Option<&str>; 3]) -> Vec<Slider> {
    let (source, traits) = (class.source(), Parameters::of(counts(class.source())));
    let slider =
        |name: &str, label: &str, unit: Option<&str>, value: f64, (min, max, step): (f64, f64, Option<f64>)| Slider {
            key: format!("{place}.{name}"),
            group: class.name().into(),
            label: unit.map_or_else(|| label.into(), |unit| format!("{label} ({unit})")),
            min: min.min(value),
            max: max.max(value),
            step,
            value,
        };
    let slotted = class.source().time() == Time::Slotted;
    let around = |value: f64| (value / REACH, value * REACH, None);
    let count = class.count() as f64;
    let amounts =
        |value: f64| if slotted && value.fract() == 0.0 { (1.0, 4.0 * value + 4.0, Some(1.0)) } else { around(value) };
    let peak = traits.peak.as_ref().map(nearest_double).map(|peak| match source.packets() {
        None => slider("peak", "Peak", rate_unit, peak, amounts(peak)),
        Some(_) => slider("peak", "Peak rate of packets", None, peak, amounts(peak)),
    });
    let packet_rate = packets::has_packet_rate(source).then(|| nearest_double(&source.packet_rate(|_| true)));
    let packet_rate = packet_rate.map(|rate| slider("packet_rate", "Mean rate of packets", None, rate, around(rate)));
    let size = |(place, kind): (usize, &PacketType)| {
        let (mean, name) = (nearest_double(&kind.size.mean()), &kind.name);
        // In slotted time a stretched pmf would lie on a lattice too fine for the exact solvers.
        let range = match (kind.size.fixed(), kind.size.phases()) {
            (Some(_), _) => amounts(mean),
            _ if !slotted || kind.size.is_continuous() => around(mean),
            (_, law) => (law?.phases() as f64, mean * REACH, None),
        };
        let label = if name.is_empty() { "Mean size".into() } else { format!("Mean size of {name}") };
        Some(slider(&format!("size{place}"), &label, work_unit, mean, range))
    };
    let sizes = packets::types(source).iter().enumerate().take(MOST_CLASSES).filter_map(size);
    let activity = traits
        .activity
        .as_ref()
        .map(|share| slider("activity", "Mean activity", None, nearest_double(share), (0.01, 0.99, Some(0.01))));
    let burst = traits.burst.as_ref().map(nearest_double).map(|burst| {
        let (min, max, step) = around(burst);
        slider(
            "burst",
            "Burstiness: mean burst",
            time_unit,
            burst,
            (if slotted { min.max(1.0) } else { min }, max, step),
        )
    });
    [
        Some(slider("count", "Count", None, count, (1.0, (4.0 * count).max(40.0), Some(1.0)))),
        peak,
        packet_rate,
        activity,
        burst,
    ]
    .into_iter()
    .flatten()
    .chain(sizes)
    .collect()
}

/// The source whose amounts count a source's packets, if it has one, or else the source itself.
fn counts(source: &Source) -> &Source {
    source.counts_and_size().map_or(source, |(counts, _)| counts)
}

/// The class with the settings that `setting` gives by name. The error says why there is none.
pub fn adjusted(class: &Class, setting: impl Fn(&str) -> Option<Rational>) -> Result<Class, String> {
    let count = setting("count").and_then(|count| count.round().numer().to_u64()).unwrap_or(class.count());
    let in_words = |error: ModelError| format!("in {}, {error}", class.name());
    let mut source = with_bursts(counts(class.source()), class.name(), &setting)?;
    if let Some((_, size)) = class.source().counts_and_size() {
        source = source.with_size(size.clone()).map_err(in_words)?;
    }
    if let Some(rate) = setting("packet_rate") {
        source = packets::with_packet_rate(&source, &rate).map_err(in_words)?;
    }
    for place in 0..packets::types(&source).len() {
        if let Some(mean) = setting(&format!("size{place}")) {
            source = packets::with_mean_size(&source, place, &mean).map_err(in_words)?;
        }
    }
    // A trace is that of the source as it was written.
    if source == *class.source() {
        return Ok(class.with_count(count));
    }
    Ok(Class::new(class.name(), count, source))
}

/// A source with the settings of its peak, activity and burstiness.
fn with_bursts(source: &Source, name: &str, setting: impl Fn(&str) -> Option<Rational>) -> Result<Source, String> {
    let traits = Parameters::of(source);
    let ratio = |name, own: &Option<Rational>| Some(setting(name)? / own.as_ref()?);
    let odds = |share: Rational| share.clone() / (1u32 - share);
    let (louder, longer) = (ratio("peak", &traits.peak), ratio("burst", &traits.burst));
    let busier = setting("activity")
        .filter(|share| *share < 1)
        .zip(traits.activity.clone())
        .map(|(share, own)| odds(share) / odds(own));
    if [&louder, &longer, &busier].iter().all(|change| change.is_none()) {
        return Ok(source.clone());
    }
    let [louder, longer, busier] = [louder, longer, busier].map(|factor| factor.unwrap_or_else(|| 1.into()));
    let slotted = source.time() == Time::Slotted;
    let mut matrix = source.matrix();
    for (state, row) in matrix.iter_mut().enumerate() {
        let speed = if traits.means[state] == 0 { Rational::from(&busier / &longer) } else { longer.clone().recip() };
        row.iter_mut().for_each(|weight| *weight *= &speed);
        row[state] += u32::from(slotted) * (1u32 - speed);
        if slotted && row[state] < 0 {
            return Err(format!(
                "{name} would have to stay in a state for less than one slot; lengthen its bursts, or lower its activity"
            ));
        }
    }
    let amounts = traits.means.iter().map(|mean| Rational::from(mean * &louder));
    let source = match source.state_arrivals() {
        None => Source::fluid(&matrix, &amounts.collect::<Vec<_>>()),
        Some(laws) if louder == 1 => Source::slotted(&matrix, laws),
        Some(_) => amounts
            .map(Arrivals::constant)
            .collect::<Result<Vec<_>, _>>()
            .and_then(|laws| Source::slotted(&matrix, &laws)),
    };
    source.map_err(|error| error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slider_moves_its_own_number_and_no_other() {
        let matrix = [[-1, 1, 0], [0, -2, 2], [3, 0, -3]].map(|row| row.map(Rational::from).to_vec());
        let fluid = Source::fluid(&matrix, &[0.into(), 1.into(), 4.into()]).unwrap();
        let size = tailgauge_solvers::Size::pmf(vec![0.into(), (1, 2).into(), (1, 2).into()]).unwrap();
        let map = Source::map(&[vec![(-2).into()]], &[vec![2.into()]], size.clone()).unwrap();
        for (source, sliders) in [(fluid.with_size(size).unwrap(), 5), (fluid, 4), (map, 3)] {
            let class = Class::new("a", 2, source);
            let before = of_class(0, &class, [None; 3]);
            assert_eq!(before.len(), sliders);
            for moved in &before {
                let value = if moved.key == "0.activity" { 0.25 } else { 7.0 };
                let adjusted = adjusted(&class, |asked| Rational::from_f64(value).filter(|_| *asked == moved.key[2..]));
                for (after, before) in of_class(0, &adjusted.unwrap(), [None; 3]).iter().zip(&before) {
                    assert_eq!(after.value, if after.key == moved.key { value } else { before.value }, "{}", moved.key);
                }
            }
        }
    }
}
