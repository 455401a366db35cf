//! The time to clear the work W that is ahead.
//!
//! The clearing walk is the service less the overtaking work. W outlasts d slots exactly when it exceeds M(d), the
//! walk's highest point so far. Given the phase, M(d) is independent of W, and follows Lindley's recursion in d.

use rug::{Float, Integer, Rational};

use super::ahead::Reader;
use super::kernel::Kernel;
use super::profile::{Profile, Trim};
use super::queue::{Grain, Question};
use super::run::{Run, growth};
use super::slot::{Service, Slot};
use super::tilts::Tilts;
use crate::SolveError;
use crate::exact::matrix_analytic::number::add;
use crate::exact::matrix_analytic::precision::Reading;
use crate::numerics::matrix::Matrix;
use crate::numerics::scalar::{Real, dot};

/// The slots between two looks at whether the dominant term has taken over.
const BETWEEN_LOOKS: u64 = 16;
/// No more slots than this are followed one by one.
pub const MOST_SLOTS: u64 = 1 << 30;

pub struct Clearing<W> {
    pub overtaking: Kernel<W>,
    link: Kernel<W>,
    /// The overtaking work less the service.
    pub kernel: Kernel<W>,
    /// For the wait with stages, the slots with neither. A packet with no stage ahead waits through them.
    pub idle: Option<Matrix<W>>,
}

impl<W: Real> Clearing<W> {
    pub fn new(slot: &Slot) -> Result<Self, SolveError> {
        let (overtaking, link) = (slot.arrivals(&slot.queue.overtaking)?, slot.link()?);
        let kernel = slot.clearing(&overtaking, &link, &Service::Share(1.into()))?;
        let mut clearing = Self { overtaking, link, kernel, idle: None };
        if let (Question::Wait, Grain::Stages(_)) = (&slot.queue.question, &slot.queue.grain) {
            let Kernel { steps, moves } = slot.clearing(&clearing.overtaking, &clearing.link, &Service::Stopped)?;
            clearing.idle = Some(steps.matrix(slot.bits(), |term| f64::from(term.work == 0)).times(&moves));
        }
        Ok(clearing)
    }

    pub fn start(&self) -> Profile<W> {
        Profile::start(self.kernel.phases(), self.kernel.moves.bits())
    }

    /// M over a part of one slot. The overtaking work comes at the slot's start.
    pub fn part(&self, slot: &Slot, service: &Service) -> Result<Profile<W>, SolveError> {
        let steps = slot.clearing(&self.overtaking, &self.link, service)?.steps;
        Ok(self.start().stepped(&steps, |term| -term.work, slot.cut.run)?.clipped())
    }

    /// The least share of a slot that clears as much as this one, whatever the service.
    pub fn same_share(&self, share: Rational, grain: &Grain) -> Rational {
        let amounts = self.link.steps.terms().map(|(_, _, term)| -term.work).filter(|amount| *amount > 0);
        match grain {
            Grain::Steps(_) => {
                amounts.map(|amount| (share.clone() * amount).floor() / amount).max().unwrap_or_default()
            }
            Grain::Stages(_) => share,
        }
    }

    /// The first slot's walk, plus the highest point of the slots that follow. Its positive part is M.
    pub fn earlier(&self, profile: &Profile<W>, run: Run) -> Result<Profile<W>, SolveError> {
        profile.moved(&self.kernel.moves).stepped(&self.kernel.steps, |term| -term.work, run)
    }

    /// P(W = 0, phase), for a wait with stages.
    pub fn nothing_ahead<R: Real>(reader: &mut Reader<R, W>) -> Result<Vec<W>, SolveError> {
        let total = reader.ahead.total();
        Ok(total.into_iter().zip(reader.tail(0)?).map(|(total, tail)| total - tail).collect())
    }

    /// P(W > M) after each of these rising numbers of slots, and then the part of a slot whose M is `last`.
    pub fn outlasts<R: Real>(
        &self,
        reader: &mut Reader<R, W>,
        tilts: &Tilts,
        last: Profile<W>,
        slots: &[Integer],
        run: Run,
    ) -> Result<Vec<Reading>, SolveError> {
        let (bits, trim, most) = (run.bits(), Trim::new(&tilts.delay, -1.0, run), reader.most()?);
        let envelope = dominance(&reader.ahead.envelope(), &tilts.delay.left);
        let margin = return_margin(tilts, self.overtaking.steps.most() > 0, run);
        let margin = margin.filter(|_| reader.can_flatten());
        let (mut profile, mut done, mut is_dominant) = (last, 0_u64, false);
        // P(service has not begun | W = 0, phase).
        let mut waiting = vec![W::one(bits); self.kernel.phases()];
        let mut readings = Vec::new();
        for target in slots {
            while *target > done && profile.len() > 0 && !is_dominant {
                let earlier = self.earlier(&profile, run)?;
                if let Some(idle) = &self.idle {
                    waiting = idle.apply(&waiting);
                    add(&mut waiting, &earlier.negative());
                }
                done += 1;
                profile = trim.of(&earlier.clipped(), done, most);
                if done % BETWEEN_LOOKS != 0 || tilts.is_bounded() {
                    continue;
                }
                match margin {
                    Some(margin) if done < MOST_SLOTS => {
                        let lowest = usize::try_from(profile.first - margin).ok();
                        is_dominant = lowest.map(|level| reader.flat_from(level)).transpose()?.flatten().is_some();
                    }
                    _ => admit_slots(&(slots[slots.len() - 1].clone() - done), profile.operations(&self.kernel), run)?,
                }
            }
            let mut value = reader.against(&profile, |_| 0)?.remove(0);
            if self.idle.is_some() && profile.first == 0 && profile.len() > 0 {
                value += &dot(&Self::nothing_ahead(reader)?, &waiting, bits);
            }
            // In units of the Chernoff bound's λᵈ. Where the dominant term has taken over, that is all that changes.
            value *= &growth(&tilts.delay.cumulant, -(done as i64), bits);
            let ln_unit = tilts.delay.cumulant.clone() * target;
            let roundings = reader.roundings().and(done as f64 * run.roundings + 256.0 + (profile.len() as f64).sqrt());
            readings.push(run.reading(&value, &envelope, &ln_unit, roundings));
        }
        Ok(readings)
    }
}

/// Refuses so many more slots, each with so many multiply-adds, if they are past the limit.
pub fn admit_slots(slots: &Integer, operations: f64, run: Run) -> Result<(), SolveError> {
    if *slots > MOST_SLOTS {
        return Err(SolveError::declined("would have to follow more than 10^9 slots one by one to reach this level"));
    }
    run.work(slots.to_f64().max(0.0) * operations, 0.0).admit(run.bits(), run.request)
}

/// The least multiple of a vector that is nowhere below these values.
pub fn dominance<W: Real>(values: &[W], vector: &[Float]) -> Float {
    let ratios = values.iter().zip(vector).map(|(value, entry)| value.to_float() / entry);
    ratios.fold(0.0.to_float(), |most, ratio| most.max(&ratio))
}

/// A distance by which the walk is all but sure never to fall under the tilt θ*; `None` where it does not drift upwards.
fn return_margin(tilts: &Tilts, can_fall: bool, run: Run) -> Option<i64> {
    if !can_fall && tilts.delay.theta == *tilts.theta() {
        return Some(1);
    }
    // With η the further tilt, e^(−η · level) times the ratio of the two vectors is a supermartingale.
    let (beyond, at) = (tilts.beyond.as_ref()?, &tilts.clearing);
    let spread = dominance(&beyond.left, &at.left) * dominance(&at.left, &beyond.left);
    let margin = (spread.ln() + run.depth * std::f64::consts::LN_2) / (beyond.theta.clone() - &at.theta);
    Some(margin.to_f64().min(1e18) as i64 + 1)
}
