//! How a source of packets is made, and what only such a source can tell.

use std::sync::Arc;

use rug::Rational;

use super::{Source, Traffic};
use crate::model::arrivals::Arrivals;
use crate::model::chain::Time;
use crate::model::error::{ModelError, require};
use crate::model::packets::{Batch, PacketMove, PacketType, Packets, once};
use crate::model::size::Size;

impl Source {
    /// An MMAP\[K\]. Each matrix holds the rates (continuous time) or probabilities (slotted) of the moves that bring its
    /// batch. The matrices sum to a generator or a transition matrix, and in continuous time the empty batch has the
    /// negative diagonal.
    ///
    /// ```
    /// use tailgauge_solvers::{PacketType, Size, Source, Time};
    ///
    /// let types = vec![PacketType::new("a", Size::constant(1.into())?), PacketType::new("b", Size::constant(3.into())?)];
    /// let batches = [(vec![], vec![vec![(-2).into()]]), (vec![0, 1], vec![vec![2.into()]])];
    /// let source = Source::marked(Time::Fluid, types, &batches)?;
    /// assert_eq!((source.mean_rate(), source.packet_rate(|kind| kind.name == "b")), (8.into(), 2.into()));
    /// # Ok::<(), tailgauge_solvers::ModelError>(())
    /// ```
    pub fn marked(time: Time, types: Vec<PacketType>, batches: &[Batch]) -> Result<Self, ModelError> {
        check_sizes(time, &types)?;
        let (packets, chain) = Packets::marked(time, types, batches)?;
        Ok(Self { chain, traffic: Traffic::Packets { packets, counts: None } })
    }

    /// A Markovian arrival process in continuous time: `d1` holds the rates of the moves that bring a packet, and `d0`
    /// the others.
    pub fn map(d0: &[Vec<Rational>], d1: &[Vec<Rational>], size: Size) -> Result<Self, ModelError> {
        Self::marked(Time::Fluid, vec![PacketType::new("", size)], &[(vec![], d0.to_vec()), (vec![0], d1.to_vec())])
    }

    /// The source whose amounts count packets of this size. In slotted time they must be whole. In continuous time
    /// each state's rate is that of a Poisson process, which makes an MMPP.
    pub fn with_size(&self, size: Size) -> Result<Self, ModelError> {
        require(self.packets().is_none(), "these packets have their sizes already")?;
        require(self.beyond_markov().is_none(), "sizes need a Markov source, with phase-type periods")?;
        let types = vec![PacketType::new("", size)];
        check_sizes(self.time(), &types)?;
        let is_whole = |law: &Arrivals| law.generators().into_iter().all(Rational::is_integer);
        require(
            self.by_move(is_whole).all(|is_whole| is_whole),
            "with a size, the amounts count packets, and must be whole",
        )?;
        let sending = |from, to, weight: &Rational, copies: Option<&Arrivals>| {
            let copies = copies.filter(|copies| copies.mean() > 0);
            let (batch, copies) = copies.map_or((vec![], once()), |copies| (vec![0], copies.clone()));
            PacketMove { from, to, weight: weight.clone(), batch, copies }
        };
        let mut moves: Vec<PacketMove> = match self.rates() {
            None => {
                self.move_arrivals().map(|(step, law)| sending(step.from, step.to, &step.weight, Some(law))).collect()
            }
            Some(rates) => {
                let arrivals = rates.iter().enumerate().filter(|(_, rate)| **rate > 0);
                let arrivals = arrivals.map(|(state, rate)| sending(state, state, rate, Some(&once())));
                self.moves()
                    .iter()
                    .map(|step| sending(step.from, step.to, &step.weight, None))
                    .chain(arrivals)
                    .collect()
            }
        };
        moves.sort_by_key(|step| (step.from, step.to));
        let (packets, counts) = (Packets { time: self.time(), types, moves }, Some(Arc::new(self.clone())));
        Ok(Self { chain: self.chain.clone(), traffic: Traffic::Packets { packets, counts } })
    }

    /// The packets of a source that sends them with sizes. Such a source has no [`rates`](Self::rates) and no
    /// [`move_arrivals`](Self::move_arrivals).
    pub fn packets(&self) -> Option<&Packets> {
        if let Traffic::Packets { packets, .. } = &self.traffic { Some(packets) } else { None }
    }

    /// The source and the size from which [`with_size`](Self::with_size) made this one.
    pub fn counts_and_size(&self) -> Option<(&Self, &Size)> {
        let Traffic::Packets { packets, counts } = &self.traffic else { return None };
        Some((counts.as_deref()?, &packets.types[0].size))
    }

    /// The mean number of [packets](Self::packets) of the chosen types in a unit of time.
    pub fn packet_rate(&self, is_chosen: impl Fn(&PacketType) -> bool) -> Rational {
        let Some(packets) = self.packets() else { return Rational::new() };
        let ones: Vec<Rational> = packets.types.iter().map(|kind| u8::from(is_chosen(kind)).into()).collect();
        packets.rate_of(&self.chain, &ones)
    }

    /// A source without packets that sends the same work. There is none in continuous time, nor where a slot's work has
    /// a law that [`Arrivals`] cannot hold.
    pub fn work(&self) -> Option<Self> {
        let Some(packets) = self.packets() else { return Some(self.clone()) };
        (packets.time == Time::Slotted).then_some(())?;
        let between = packets.moves.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to));
        Some(Self::with_move_laws(self.chain.clone(), between.map(|moves| packets.work(moves)).collect::<Option<_>>()?))
    }

    /// The source whose work is the number of this one's packets of the chosen types.
    pub(crate) fn counting(&self, is_chosen: impl Fn(&PacketType) -> bool) -> Option<Self> {
        let mut packets = self.packets().cloned()?;
        let chosen: Vec<bool> = packets.types.iter().map(is_chosen).collect();
        packets.moves.iter_mut().for_each(|step| step.batch.retain(|&kind| chosen[kind]));
        packets.types.iter_mut().for_each(|kind| kind.size = Size::Finite { outcomes: vec![(1.into(), 1.into())] });
        Some(Self { chain: self.chain.clone(), traffic: Traffic::Packets { packets, counts: None } })
    }

    /// Amounts of which all the work that comes at once is a whole combination, but for that of continuous sizes.
    pub(crate) fn generators(&self) -> Vec<Rational> {
        match &self.traffic {
            Traffic::Trains(_) => return vec![1.into()],
            Traffic::Trace(measured) if measured.amounts.len() > 2 => return measured.amounts.clone(),
            _ => {}
        }
        let of_laws = self.by_move(|law| law.generators().into_iter().cloned().collect::<Vec<_>>());
        let of_sizes = self.packets().into_iter().flat_map(Packets::sent_sizes).map(Size::generators);
        let mut amounts: Vec<_> = of_laws.chain(of_sizes).collect();
        amounts.dedup();
        amounts.concat()
    }

    /// Whether a packet's size has a density, or a trace's amounts have no common step.
    pub(crate) fn has_continuous_sizes(&self) -> bool {
        matches!(&self.traffic, Traffic::Trace(measured) if measured.amounts.len() == 2)
            || self.packets().is_some_and(|packets| packets.sent_sizes().any(Size::is_continuous))
    }
}

fn check_sizes(time: Time, types: &[PacketType]) -> Result<(), ModelError> {
    let fits = |kind: &PacketType| time == Time::Slotted || kind.size.phases().is_none() || kind.size.is_continuous();
    require(types.iter().all(fits), "in continuous time, the phases of a size must be in continuous time too")
}
