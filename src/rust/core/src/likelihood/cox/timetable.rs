//! Where a Cox baseline jumps, and how each row stands to those jumps.

use crate::likelihood::terms::Kind;
use crate::subjects::{Ranking, Spell, Subjects};

/// Breslow's rule serves while its bias is below about this many standard errors.
const FEW_TIES: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ties {
    Auto,
    /// An event has the density that its time's jump gives it.
    Breslow,
    /// An event lies after the event time before its own.
    Grouped,
}

pub struct Timetable {
    /// Never `Auto`.
    pub ties: Ties,
    /// As for [`Steps`](crate::model::Steps).
    pub is_open: bool,
    /// The rows in order of time, in which `passed` and `kinds` are too.
    pub order: Vec<usize>,
    /// The number of finite jumps up to each row's time.
    pub passed: Vec<u32>,
    /// `None` for a row that was censored before the first event.
    pub kinds: Vec<Option<Kind>>,
    pub times: Vec<f64>,
    /// For each finite jump: the weight whose term is the jump's logarithm, and a first guess.
    pub densities: Vec<f64>,
    pub first_jumps: Vec<f64>,
    /// Each row's share in `densities`.
    pub own_densities: Vec<f64>,
}

impl Timetable {
    /// With `has_cure`, whoever outlasts the last event is cured.
    pub fn new(subjects: &Subjects, ties: Ties, has_cure: bool) -> Self {
        let ranking = Ranking::new(subjects);
        let is_grouped = match ties {
            Ties::Auto => ranking.coarseness(subjects.are_counted()) > FEW_TIES,
            _ => ties == Ties::Grouped,
        };
        let sets = ranking.risk_sets();
        let times: Vec<f64> = sets.at_events().map(|set| set.time).collect();
        let last = times[times.len() - 1];
        let is_outlasted = |spell: &Spell| spell.exit >= last && spell.event == 0.0;
        let is_open = !has_cure && (!is_grouped || ranking.spells.iter().any(is_outlasted));
        let jumps = times.len() - usize::from(is_grouped && !is_open);
        let (mut passed, mut kinds, mut count) = (Vec::new(), Vec::new(), 0);
        for spell in &ranking.spells {
            count += times[count..].iter().take_while(|&&time| time <= spell.exit).count();
            passed.push(count.min(jumps) as u32);
            kinds.push(match (spell.event != 0.0, is_grouped) {
                (true, false) => Some(Kind::Event),
                (true, true) => Some(if count > jumps { Kind::InTail } else { Kind::InJump }),
                (false, _) if count > jumps || (spell.exit > last && !is_open) => Some(Kind::Cured),
                (false, _) => (count > 0).then_some(Kind::Censored),
            });
        }
        let finite = || sets.at_events().take(jumps);
        let counts = f64::from(u8::from(!is_grouped));
        Self {
            ties: if is_grouped { Ties::Grouped } else { Ties::Breslow },
            is_open,
            passed,
            kinds,
            densities: finite().map(|set| counts * set.events).collect(),
            first_jumps: finite().map(|set| set.hazard()).collect(),
            own_densities: ranking.spells.iter().map(|s| counts * s.event * s.weight).collect(),
            times,
            order: ranking.order,
        }
    }
}
