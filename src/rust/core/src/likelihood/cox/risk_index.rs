//! The risk-set index: the event times at which a Cox baseline jumps, and each row's place among
//! them.
//!
//! Under Breslow's rule, an event at `t_k` contributes a density in proportion to the jump `h_k`.
//! With grouped ties it contributes `S(t_k-1) - S(t_k)`. A cure model has the zero-tail constraint:
//! the survival of the uncured is 0 after the last event.
//!
//! Sources:
//! - Breslow (1974). Covariance analysis of censored survival data. *Biometrics*, 30, 89-99.
//! - Prentice and Gloeckler (1978). Regression analysis of grouped survival data with application
//!   to breast cancer data. *Biometrics*, 34, 57-67.
//! - For the zero tail: Sy and Taylor (2000). Estimation in a Cox proportional hazards cure model.
//!   *Biometrics*, 56, 227-236.

use crate::data::Data;
use crate::design::rows_by_label;
use crate::likelihood::row::Kind;
use crate::subjects::{Ranking, Spell};
use std::ops::Range;

/// Breslow's rule is used while its bias is below about this many standard errors.
const FEW_TIES: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ties {
    Auto,
    /// An event's density is in proportion to the jump at its time.
    Breslow,
    /// An event lies between the previous event time and its recorded time.
    Grouped,
}

/// Strata are stored one after another. Every step is a finite jump, except perhaps the last of a
/// stratum.
#[derive(Default)]
pub struct RiskSetIndex {
    pub is_grouped: bool,
    /// As for [`Steps`](crate::model::Steps).
    pub strata: Vec<(Range<usize>, bool)>,
    pub times: Vec<f64>,
    /// The rows in order of time; `passed` and `kinds` have the same order. After the rows of each
    /// stratum, those with delayed entry appear again, in order of entry.
    pub order: Vec<usize>,
    /// The number of the last jump in its stratum up to each row's time, from 1; or 0.
    pub passed: Vec<u32>,
    /// `None` for a row that was censored before the first event.
    pub kinds: Vec<Option<Kind>>,
    /// For each jump: its step, whether it is the first of its stratum, the weight of its logarithm
    /// in the log-likelihood, and its starting value.
    pub steps: Vec<usize>,
    pub starts_stratum: Vec<bool>,
    pub densities: Vec<f64>,
    pub first_jumps: Vec<f64>,
    /// For each stratum, the number of jumps in earlier strata, and that number with this stratum.
    jumps: Vec<(usize, usize)>,
    close: f64,
    /// Each row's share in `densities`.
    pub event_weights: Vec<f64>,
}

impl RiskSetIndex {
    /// With `has_cure`, a subject who survives the last event time is cured.
    pub fn new(Data { design, subjects }: &Data, ties: Ties, has_cure: bool) -> Self {
        let ranking = Ranking::new(subjects);
        let is_grouped = match ties {
            Ties::Auto => ranking.coarseness(subjects.are_counted()) > FEW_TIES,
            _ => ties == Ties::Grouped,
        };
        let mut risk_index = Self { is_grouped, close: ranking.close, ..Self::default() };
        if design.marks.strata.is_empty() {
            risk_index.add_stratum(ranking, has_cure);
            return risk_index;
        }
        let labels: Vec<usize> =
            ranking.order.iter().map(|&row| design.marks.stratum_of(row)).collect();
        for ranks in rows_by_label(&labels, design.marks.strata.len()) {
            let (order, spells) =
                ranks.into_iter().map(|rank| (ranking.order[rank], ranking.spells[rank])).unzip();
            risk_index.add_stratum(Ranking { order, spells, ..ranking }, has_cure);
        }
        risk_index
    }

    pub fn ties(&self) -> Ties {
        match self.is_grouped {
            true => Ties::Grouped,
            false => Ties::Breslow,
        }
    }

    fn add_stratum(&mut self, ranking: Ranking, has_cure: bool) {
        let (sets, is_grouped) = (ranking.risk_sets(), self.is_grouped);
        let times: Vec<f64> = sets.at_events().map(|set| set.time).collect();
        let last = times.last().copied().unwrap_or(f64::INFINITY);
        let is_outlasted = |spell: &Spell| spell.exit >= last && spell.event == 0.0;
        // A stratum with no events can't tell the cured from the others.
        let is_open = times.is_empty()
            || (!has_cure && (!is_grouped || ranking.spells.iter().any(is_outlasted)));
        let jumps = times.len().saturating_sub(usize::from(is_grouped && !is_open));
        let (earlier, first, mut count) = (self.steps.len(), self.times.len(), 0);
        // A subject who enters after all causes have acted is known to be cured, and adds no
        // information. Under Breslow's rule some causes act just after the last event.
        let end = if is_grouped { last } else { last + 2.0 * ranking.close };
        let is_known_cured = |spell: &Spell| !is_open && spell.entry >= end;
        for spell in &ranking.spells {
            count += times[count..].iter().take_while(|&&time| time <= spell.exit).count();
            let in_stratum = count.min(jumps);
            self.passed.push(if in_stratum > 0 { (earlier + in_stratum) as u32 } else { 0 });
            self.kinds.push(match (spell.event != 0.0, is_grouped) {
                (false, _) if is_known_cured(spell) => None,
                (true, false) => Some(Kind::Event),
                (true, true) => Some(if count > jumps { Kind::InTail } else { Kind::InJump }),
                (false, _) if count > jumps || (spell.exit > last && !is_open) => Some(Kind::Cured),
                (false, _) => (count > 0).then_some(Kind::Censored),
            });
        }
        let counts = f64::from(u8::from(!is_grouped));
        for (k, set) in sets.at_events().take(jumps).enumerate() {
            self.steps.push(first + k);
            self.starts_stratum.push(k == 0);
            self.densities.push(counts * set.events);
            self.first_jumps.push(set.hazard());
        }
        self.event_weights.extend(ranking.spells.iter().map(|s| counts * s.event * s.weight));
        self.strata.push((first..first + times.len(), is_open));
        self.jumps.push((earlier, earlier + jumps));
        let has_missed = |(spell, _): &(&Spell, &usize)| {
            spell.entry > 0.0 && spell.entry >= times[0] && !is_known_cured(spell)
        };
        let mut late: Vec<_> = ranking
            .spells
            .iter()
            .zip(&ranking.order)
            .filter(|pair| !times.is_empty() && has_missed(pair))
            .collect();
        late.sort_by(|a, b| a.0.entry.total_cmp(&b.0.entry));
        self.order.extend(&ranking.order);
        for (spell, &row) in late {
            self.order.push(row);
            self.passed.push((earlier + times.partition_point(|&time| time <= spell.entry)) as u32);
            self.kinds.push(Some(Kind::Entry));
            self.event_weights.push(0.0);
        }
        self.times.extend(times);
    }

    /// Of each jump.
    pub fn log_times(&self) -> Vec<f64> {
        self.steps.iter().map(|&step| self.times[step].ln()).collect()
    }

    /// As `passed`, for any time in a stratum.
    pub fn passed_by(&self, stratum: usize, time: f64) -> u32 {
        let (times, (earlier, last)) =
            (&self.times[self.strata[stratum].0.clone()], self.jumps[stratum]);
        let passed = last
            .min(earlier + times.partition_point(|&event_time| event_time <= time + self.close));
        if passed > earlier {
            passed as u32
        } else {
            0
        }
    }

    /// The cumulative sums of the jumps within each stratum.
    pub fn running_sums<'s>(
        &'s self,
        jumps: impl Iterator<Item = f64> + 's,
    ) -> impl Iterator<Item = f64> + 's {
        jumps.zip(&self.starts_stratum).scan(0.0, |sum, (jump, &starts_stratum)| {
            *sum = if starts_stratum { jump } else { *sum + jump };
            Some(*sum)
        })
    }

    /// From a value for each jump to one for each step.
    pub fn by_step(&self, values: impl Iterator<Item = f64>, otherwise: f64) -> Vec<f64> {
        let mut all = vec![otherwise; self.times.len()];
        self.steps.iter().zip(values).for_each(|(&step, value)| all[step] = value);
        all
    }
}
