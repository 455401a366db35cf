//! A second route: the chain of the queue's own list of packets, with every outcome of a slot and every order listed.

use std::collections::BTreeMap;

use tailgauge_solvers::*;

/// States that are rarer than this are not followed.
const RARE: f64 = 1e-18;
/// A chain with more states than this, times the outcomes of a slot, is given up.
const MOST_OUTCOMES: usize = 40_000;

/// A packet, or a run of packets that need not be told apart. Work is in halves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Packet {
    rank: usize,
    work: i64,
    is_watched: bool,
}

/// The state of each source and server, and the packets in their order of service.
type State = (Vec<usize>, Vec<Packet>);
/// A value with its probability.
type Chances<T> = Vec<(T, f64)>;

fn halves(amount: &Rational) -> i64 {
    let halves = amount.clone() * 2u32;
    assert!(halves.is_integer());
    halves.numer().to_i64().unwrap()
}

/// Every choice of one from each list.
fn choices<T: Clone>(lists: impl IntoIterator<Item = Chances<T>>) -> Chances<Vec<T>> {
    lists.into_iter().fold(vec![(vec![], 1.0)], |all, list| {
        let longer = |(chosen, p): &(Vec<T>, f64)| {
            list.iter().map(|(one, q)| ([chosen.clone(), vec![one.clone()]].concat(), p * q)).collect::<Vec<_>>()
        };
        all.iter().flat_map(longer).collect()
    })
}

fn merged<T: Ord>(chances: impl IntoIterator<Item = (T, f64)>) -> Chances<T> {
    let mut all = BTreeMap::new();
    chances.into_iter().for_each(|(value, p)| *all.entry(value).or_default() += p);
    all.into_iter().collect()
}

/// The orders of some sorted units. Any of them is first with the same probability.
fn orders(units: &[Vec<Packet>]) -> Chances<Vec<Packet>> {
    let (mut all, mut first) = (if units.is_empty() { vec![(vec![], 1.0)] } else { vec![] }, 0);
    for equal in units.chunk_by(|a, b| a == b) {
        let (rest, share) =
            (orders(&[&units[..first], &units[first + 1..]].concat()), equal.len() as f64 / units.len() as f64);
        all.extend(rest.into_iter().map(|(rest, p)| ([equal[0].clone(), rest].concat(), p * share)));
        first += equal.len();
    }
    all
}

/// The state entered by one source, and its units. The followed packets are watched.
fn sent(model: &Model, place: usize, state: usize) -> Chances<(usize, Vec<Vec<Packet>>)> {
    let (class, mut all) = (&model.classes()[place], Vec::new());
    let rank = if model.discipline() == Discipline::Priority { place } else { 0 };
    for (step, law) in class.source().move_arrivals().filter(|(step, _)| step.from == state) {
        let packet = Packet { rank, work: halves(&model.packet_step()), is_watched: model.follows(class, None) };
        for (amount, p) in law.outcomes().unwrap() {
            let units = vec![vec![packet]; (halves(amount) / packet.work) as usize];
            all.push(((step.to, units), step.weight.to_f64() * p.to_f64()));
        }
    }
    let Some(packets) = class.source().packets() else { return all };
    for step in packets.moves().iter().filter(|step| step.from == state) {
        let batches = choices(step.batch.iter().map(|&kind| {
            let (kind, outcomes) = (&packets.types()[kind], packets.types()[kind].size.outcomes().unwrap());
            let is_watched = model.follows(class, Some(kind));
            outcomes.iter().map(|(size, p)| (Packet { rank, work: halves(size), is_watched }, p.to_f64())).collect()
        }));
        for (copies, p) in step.copies.outcomes().unwrap() {
            let copies = if step.batch.is_empty() { 0 } else { copies.to_f64() as usize };
            let units = choices(vec![batches.clone(); copies]).into_iter();
            all.extend(units.map(|(units, q)| ((step.to, units), step.weight.to_f64() * p.to_f64() * q)));
        }
    }
    all
}

/// What can happen in a slot: the states entered, the packets in their order, and the service.
type Outcomes = Chances<(Vec<usize>, Vec<Packet>, i64)>;

fn outcomes(model: &Model, owners: &[usize], states: &[usize]) -> Option<Outcomes> {
    let served = |state: usize| {
        let moves = model.service().unwrap().source().move_arrivals().filter(|(step, _)| step.from == state);
        let amounts = |(step, law): (&Move, &Arrivals)| {
            let outcome = |(amount, p): &(_, Rational)| ((step.to, halves(amount)), step.weight.to_f64() * p.to_f64());
            law.outcomes().unwrap().iter().map(outcome).collect::<Vec<_>>()
        };
        moves.flat_map(amounts).collect()
    };
    let (services, mut all) = (choices(states[owners.len()..].iter().map(|&state| served(state))), Vec::new());
    let together = |(sources, p): (Vec<(usize, Vec<_>)>, f64)| {
        let mut units: Vec<Vec<Packet>> = sources.iter().flat_map(|source| source.1.clone()).collect();
        units.sort();
        ((sources.iter().map(|source| source.0).collect::<Vec<_>>(), units), p)
    };
    let sources = choices(owners.iter().zip(states).map(|(&place, &state)| sent(model, place, state)));
    for ((sources, units), p) in merged(sources.into_iter().map(together)) {
        (all.len() < MOST_OUTCOMES / 10).then_some(())?;
        for (order, q) in orders(&units) {
            for (servers, r) in &services {
                let entered = sources.iter().copied().chain(servers.iter().map(|server| server.0));
                let service =
                    if servers.is_empty() { halves(model.capacity()) } else { servers.iter().map(|s| s.1).sum() };
                all.push(((entered.collect(), order.clone(), service), p * q * r));
            }
        }
    }
    Some(merged(all))
}

fn joined(queue: &[Packet], arrivals: impl IntoIterator<Item = Packet>) -> Vec<Packet> {
    let mut queue: Vec<Packet> = queue.iter().copied().chain(arrivals).collect();
    queue.sort_by_key(|packet| packet.rank);
    queue
}

fn served(mut queue: Vec<Packet>, mut service: i64) -> Vec<Packet> {
    for packet in &mut queue {
        let done = service.min(packet.work);
        (packet.work, service) = (packet.work - done, service - done);
    }
    queue.retain(|packet| packet.work > 0);
    queue.dedup_by(|later, kept| {
        (!later.is_watched && !kept.is_watched && later.rank == kept.rank).then(|| kept.work += later.work).is_some()
    });
    queue
}

fn work(queue: &[Packet]) -> i64 {
    queue.iter().map(|packet| packet.work).sum()
}

fn unwatched(packet: &Packet) -> Packet {
    Packet { is_watched: false, ..*packet }
}

/// The law to which a chain tends from this one; `None` where it has too many states.
fn limit(start: Chances<State>, next: impl Fn(&State) -> Chances<State>) -> Option<Chances<State>> {
    let (mut states, mut law): (Vec<State>, Vec<f64>) = start.into_iter().unzip();
    let mut places: BTreeMap<State, usize> = states.iter().cloned().zip(0..).collect();
    let mut rows: BTreeMap<usize, Chances<usize>> = BTreeMap::new();
    let mut listed = 0;
    loop {
        for from in (0..law.len()).filter(|&from| law[from] > RARE) {
            rows.entry(from).or_insert_with(|| {
                let row = next(&states[from]);
                listed += row.len();
                let place = |(state, p): (State, f64)| {
                    let new = |state: &State| (states.len(), states.push(state.clone())).0;
                    (*places.entry(state).or_insert_with_key(new), p)
                };
                merged(row).into_iter().map(place).collect()
            });
            (listed < MOST_OUTCOMES).then_some(())?;
        }
        let mut later = vec![0.0; states.len()];
        rows.iter().for_each(|(from, row)| row.iter().for_each(|(to, p)| later[*to] += law[*from] * p));
        let total: f64 = later.iter().sum();
        later.iter_mut().for_each(|p| *p /= total);
        let change: f64 = later.iter().zip(law.iter().chain([0.0].iter().cycle())).map(|(a, b)| (a - b).abs()).sum();
        law = later;
        if change < 1e-14 {
            return Some(states.into_iter().zip(law).filter(|(_, p)| *p > RARE).collect());
        }
    }
}

/// Each value of the model's metric with its probability; `None` where the queue has too many states to list.
pub fn law(model: &Model) -> Option<Chances<f64>> {
    let copies = |(place, class): (usize, &Class)| vec![place; class.count() as usize];
    let owners: Vec<usize> = model.classes().iter().enumerate().flat_map(copies).collect();
    let all =
        model.classes().iter().chain(model.service()).flat_map(|class| vec![class.source(); class.count() as usize]);
    let starts = choices(all.map(|source| source.stationary().iter().map(Rational::to_f64).enumerate().collect()));
    let slots: BTreeMap<_, _> = starts
        .iter()
        .map(|(states, _)| Some((states.clone(), outcomes(model, &owners, states)?)))
        .collect::<Option<_>>()?;
    let kind = model.metric().kind();
    let kept = |packet: &Packet| if *kind == Metric::Packets { *packet } else { unwatched(packet) };
    let next = |(states, queue): &State| {
        let after = |((entered, order, service), p): &((Vec<usize>, Vec<Packet>, i64), f64)| {
            ((entered.clone(), served(joined(queue, order.iter().map(kept)), *service)), *p)
        };
        slots[states].iter().map(after).collect()
    };
    let stationary = limit(starts.into_iter().map(|(states, p)| ((states, vec![]), p)).collect(), next)?;

    // A tagged packet is the last of its list, and has this slot's service still to come.
    let (mut values, mut tagged) = (Vec::new(), Vec::new());
    let rank = model.followed_class().filter(|_| model.discipline() == Discipline::Priority);
    for ((states, queue), p) in &stationary {
        for ((entered, order, service), q) in &slots[states] {
            let (all, p) = (joined(queue, order.clone()), p * q);
            let up_to = |place: usize| [all[..place].iter().map(unwatched).collect(), vec![all[place]]].concat();
            let watched = (0..all.len()).filter(|&place| all[place].is_watched);
            match kind {
                Metric::Backlog => values.push((work(queue) as f64 / 2.0, p)),
                Metric::Contents => values.push((work(&all) as f64 / 2.0, p)),
                Metric::Packets => values.push((watched.count() as f64, p)),
                Metric::VirtualDelay => {
                    let found = queue.iter().filter(|packet| rank.is_none_or(|rank| packet.rank <= rank));
                    let found = Packet { rank: rank.unwrap_or(0), work: found.map(|p| p.work).sum(), is_watched: true };
                    match found.work {
                        0 => values.push((0.0, p)),
                        _ => tagged.push(((entered.clone(), ahead(&[found], order), *service), p)),
                    }
                }
                _ => tagged.extend(watched.map(|place| ((entered.clone(), up_to(place), *service), p))),
            }
        }
    }
    for slot in 0.. {
        let mut waiting = Vec::new();
        for ((states, queue, service), p) in merged(tagged.drain(..)).into_iter().filter(|(_, p)| *p > RARE) {
            match kind {
                Metric::Wait if service > work(&queue[..queue.len() - 1]) => values.push((f64::from(slot), p)),
                _ if service < work(&queue) => waiting.push(((states, served(queue, service)), p)),
                Metric::Delay => values.push((f64::from(slot) + 1.0, p)),
                _ => values.push((f64::from(slot) + work(&queue) as f64 / service as f64, p)),
            }
        }
        if waiting.is_empty() {
            break;
        }
        for ((states, queue), p) in merged(waiting) {
            let later = slots[&states].iter();
            tagged.extend(
                later.map(|((entered, order, service), q)| ((entered.clone(), ahead(&queue, order), *service), p * q)),
            );
        }
    }
    let total: f64 = values.iter().map(|(_, p)| p).sum();
    Some(values.into_iter().map(|(value, p)| (value, p / total)).collect())
}

/// The list up to its tagged packet, after later arrivals have taken their places.
fn ahead(queue: &[Packet], arrivals: &[Packet]) -> Vec<Packet> {
    let mut queue = joined(queue, arrivals.iter().map(unwatched));
    queue.truncate(queue.iter().position(|packet| packet.is_watched).unwrap() + 1);
    served(queue, 0)
}
