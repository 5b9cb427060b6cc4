//! A known hazard beside the model's: the general population's, or a rate of discount.
//!
//! Each person's hazard is piecewise constant. For several people with shares `p_i`, the survival
//! is `S*(t) = Σ p_i exp(-H_i(t))`, and the hazard is that of those who are left.

use super::quadrature::{Rule, Weight};
use crate::lifetime::LATEST;
use rustc_hash::FxHashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

/// The results that all the backgrounds of a cohort may keep, for the next draw or profile step.
const CACHE_SIZE: usize = 100_000;
/// Survival past this cumulative hazard is below rounding error.
pub(super) const EXHAUSTED: f64 = 45.0;

/// One person's hazard, which is constant from each of `starts` on. The first of those is 0.
#[derive(Clone)]
pub struct Schedule<'a> {
    share: f64,
    starts: &'a [f64],
    /// At the start of each piece.
    states: Vec<Cumulative>,
}

/// A background at one time.
#[derive(Clone, Copy, Default)]
pub struct Cumulative {
    pub cumhaz: f64,
    pub hazard: f64,
    /// Under the survival curve so far.
    pub area: f64,
}

impl Cumulative {
    pub fn survival(self) -> f64 {
        (-self.cumhaz).exp()
    }

    fn after(self, width: f64) -> Self {
        let rise = self.hazard * width;
        let lived = if rise == 0.0 { width } else { -(-rise).exp_m1() / self.hazard };
        Self { cumhaz: self.cumhaz + rise, area: self.area + self.survival() * lived, ..self }
    }
}

impl<'a> Schedule<'a> {
    /// `None` unless there is a rate for each start.
    pub fn new(share: f64, starts: &'a [f64], rates: &[f64]) -> Option<Self> {
        let mut last = (0.0, Cumulative::default());
        let next = |(&start, &hazard): (&f64, &f64)| {
            last = (start, Cumulative { hazard, ..last.1.after(start - last.0) });
            last.1
        };
        let states = starts.iter().zip(rates).map(next).collect();
        let is_whole = starts.first() == Some(&0.0) && starts.len() == rates.len();
        is_whole.then_some(Self { share, starts, states })
    }

    /// The state at the start of the piece that holds a time, and the time since then.
    fn piece_at(&self, time: f64) -> (Cumulative, f64) {
        let k = self.starts.partition_point(|&start| start <= time).max(1) - 1;
        (self.states[k], time - self.starts[k])
    }

    fn at(&self, time: f64) -> Cumulative {
        let (state, since) = self.piece_at(time);
        state.after(since)
    }

    fn horizon(&self) -> f64 {
        let k = self.states.partition_point(|state| state.cumhaz < EXHAUSTED) - 1;
        self.starts[k] + (EXHAUSTED - self.states[k].cumhaz) / self.states[k].hazard
    }
}

/// What a curve is weighted by, in an integral.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Weighting {
    Survival,
    Density,
}

struct Cache<K, V> {
    kept: Mutex<FxHashMap<K, V>>,
    room: usize,
}

impl<K: Eq + Hash, V: Copy> Cache<K, V> {
    fn new(room: usize) -> Self {
        Self { kept: Mutex::default(), room }
    }

    /// It writes to `target`, since a rule is large and each copy shows in the time of many draws.
    fn read(&self, key: K, target: &mut V, find: impl FnOnce() -> V) {
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = kept.get(&key) {
            *target = *value;
            return;
        }
        *target = find();
        if kept.len() < self.room {
            kept.insert(key, *target);
        }
    }
}

/// The people who share one row of covariates. Their shares add up to 1.
pub struct Background<'a> {
    people: Vec<Schedule<'a>>,
    /// The same people without their SMR, against whom life lost is measured.
    pub general: Option<Box<Background<'a>>>,
    /// By then next to nobody is left.
    pub(super) horizon: f64,
    pub(super) greatest_rate: f64,
    means: Cache<u64, Cumulative>,
    rules: Cache<(u64, u64, Weighting), Rule>,
}

impl<'a> Background<'a> {
    /// It is one of `count` in its cohort.
    pub fn new(people: Vec<Schedule<'a>>, count: usize) -> Self {
        Self {
            horizon: people.iter().map(Schedule::horizon).fold(0.0, f64::max),
            greatest_rate: people
                .iter()
                .flat_map(|one| &one.states)
                .fold(0.0, |a, b| b.hazard.max(a)),
            people,
            general: None,
            means: Cache::new(CACHE_SIZE / count),
            rules: Cache::new(CACHE_SIZE / count),
        }
    }

    pub fn is_one_person(&self) -> bool {
        self.people.len() == 1
    }

    /// Each of `all` with a further hazard. Without any, that hazard is the one background.
    pub(super) fn discounted(all: &[Self], rate: f64) -> Vec<Self> {
        if all.is_empty() {
            let alone = Schedule::new(1.0, &[0.0], &[rate]).filter(|_| rate > 0.0);
            return alone.map(|one| Self::new(vec![one], 1)).into_iter().collect();
        }
        let raised = |one: &Schedule<'a>| {
            let rates: Vec<f64> = one.states.iter().map(|state| state.hazard + rate).collect();
            Schedule::new(one.share, one.starts, &rates)
        };
        let each =
            |one: &Self| Self::new(one.people.iter().filter_map(raised).collect(), all.len());
        all.iter().map(each).collect()
    }

    /// The times at which anyone's hazard changes, and 0.
    pub(super) fn change_times(&self) -> impl Iterator<Item = f64> + '_ {
        self.people.iter().flat_map(|one| one.starts).copied()
    }

    /// Each one's share, and its own background.
    pub(super) fn people(&self) -> impl Iterator<Item = (f64, Self)> + '_ {
        self.people.iter().map(|one| (one.share, Self::new(vec![one.clone()], CACHE_SIZE)))
    }

    pub(super) fn at(&self, time: f64) -> Cumulative {
        let time = time.min(LATEST);
        if let [one] = &self.people[..] {
            return one.at(time);
        }
        let mut mean = Cumulative::default();
        self.means.read(time.to_bits(), &mut mean, || {
            let each: Vec<Cumulative> = self.people.iter().map(|one| one.at(time)).collect();
            let least = each.iter().map(|state| state.cumhaz).fold(f64::INFINITY, f64::min);
            let (mut left, mut dying, mut area) = (0.0, 0.0, 0.0);
            for (one, state) in self.people.iter().zip(each) {
                let alive = one.share * (least - state.cumhaz).exp();
                (left, dying) = (left + alive, dying + alive * state.hazard);
                area += one.share * state.area;
            }
            Cumulative { cumhaz: (least - left.ln()).max(0.0), hazard: dying / left, area }
        });
        mean
    }

    /// As [`Background::at`], but quicker for one person, whose `area` is then not found.
    pub(super) fn hazards_at(&self, time: f64) -> Cumulative {
        let [one] = &self.people[..] else { return self.at(time) };
        let (state, since) = one.piece_at(time);
        Cumulative { cumhaz: state.cumhaz + state.hazard * since, area: f64::NAN, ..state }
    }

    /// The weight's integral between two times.
    pub(super) fn mass(&self, weighting: Weighting, start: f64, end: f64) -> f64 {
        match weighting {
            Weighting::Survival => self.at(end).area - self.at(start).area,
            Weighting::Density => self.at(start).survival() - self.at(end).survival(),
        }
    }

    pub(super) fn ceiling(&self, weighting: Weighting) -> f64 {
        match weighting {
            Weighting::Survival => 1.0,
            Weighting::Density => self.greatest_rate,
        }
    }

    pub(super) fn write_rule(&self, weighting: Weighting, panel: (f64, f64), rule: &mut Rule) {
        self.rules.read((panel.0.to_bits(), panel.1.to_bits(), weighting), rule, || {
            let mut weight = Weight::new(panel);
            for one in &self.people {
                let ends = one.starts.iter().skip(1).chain([&f64::INFINITY]);
                for ((&start, &end), state) in one.starts.iter().zip(ends).zip(&one.states) {
                    let factor = if weighting == Weighting::Density { state.hazard } else { 1.0 };
                    weight.add((start, end), one.share * factor * state.survival(), state.hazard);
                }
            }
            weight.rule()
        })
    }
}
