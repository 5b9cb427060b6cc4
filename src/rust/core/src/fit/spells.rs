//! Subjects whose weight, or whose stratum of a step baseline, changes between episodes.
//!
//! A subject's term is a sum over its spells, `Σ w (δ ln h(stop) + ln S(stop) - ln S(start))`,
//! where `S` follows the subject's whole path. So each spell becomes a row that enters late.
//!
//! Source for the counting-process form: Therneau and Grambsch (2000). *Modeling Survival Data:
//! Extending the Cox Model*. Springer.

use crate::data::Data;
use crate::design::{Design, Paths};
use crate::effect::Effect;
use crate::likelihood::Combination;
use crate::model::Choices;
use std::ops::Range;

/// The data with a row for each spell, or `None` if each subject has one spell.
pub fn by_spell(data: &Data, choices: &Choices) -> Option<Data<'static>> {
    let (paths, subjects) = (data.design.paths.as_deref()?, &data.subjects);
    let is_stepwise = Combination::of(choices.baseline.form()) == Combination::Profile;
    let weight = |episode: usize| paths.weights.as_ref().map_or(1.0, |all| all[episode]);
    let stratum = |episode: usize| paths.episodes.marks.stratum_of(episode);
    let is_new = |episode: usize| {
        weight(episode) != weight(episode - 1)
            || (is_stepwise && stratum(episode) != stratum(episode - 1))
    };
    let is_moving = is_stepwise && subjects.rows().any(|row| paths.changes_stratum(row));
    if paths.weights.is_none() && !is_moving {
        return None;
    }
    // Each spell's subject, episodes, and the time at which the next takes over.
    let mut spells: Vec<(usize, Range<usize>, Option<f64>)> = Vec::new();
    for (row, of_subject) in paths.of_row.iter().enumerate() {
        let (mut first, last) =
            (of_subject.start, paths.episode_at(row, subjects.outcome(row).exit()));
        for episode in (of_subject.start + 1..=last).filter(|&episode| is_new(episode)) {
            if paths.starts[episode] > subjects.entry(row) {
                spells.push((row, first..episode, Some(paths.starts[episode])));
            }
            first = episode;
        }
        spells.push((row, first..last + 1, None));
    }
    let owners: Vec<usize> = spells.iter().map(|spell| spell.0).collect();
    let mut rows = subjects.select(&owners);
    for (k, end) in spells.iter().enumerate().filter_map(|(k, spell)| Some((k, spell.2?))) {
        (rows.time.to_mut()[k], rows.status.to_mut()[k]) = (end, 0.0);
    }
    let firsts = || spells.iter().map(|(row, episodes, _)| (*row, episodes.start));
    rows.entry = Some(firsts().map(|(row, e)| paths.starts[e].max(subjects.entry(row))).collect());
    rows.weights = Some(firsts().map(|(row, e)| subjects.weight(row) * weight(e)).collect());

    let mut design = Design { paths: None, ..data.design.view() }.select(&owners);
    // With one cause under proportional hazards, the hazard doesn't depend on the past.
    let paths = if choices.family.is_ordinary() && choices.effect == Effect::ProportionalHazards {
        let all: Vec<usize> = (0..paths.episodes.rows).collect();
        paths.with_episodes(&all, spells.iter().map(|spell| spell.1.clone()).collect())
    } else {
        let merged = without_repeats(paths);
        Paths { of_row: owners.iter().map(|&row| merged.of_row[row].clone()).collect(), ..merged }
    };
    if design.marks.stratum.is_some() {
        design.marks.stratum = Some(firsts().map(|(_, episode)| stratum(episode)).collect());
    }
    design.paths = Some(Box::new(Paths { weights: None, ..paths }));
    design.marks.subject = Some(owners);
    Some(Data { design, subjects: rows })
}

/// Every spell adds up its subject's past, so episodes that change nothing are left out.
fn without_repeats(paths: &Paths) -> Paths<'static> {
    let Design { parts, marks, .. } = &paths.episodes;
    let columns = || parts.iter().flat_map(|part| part.columns.iter().chain([&part.offset]));
    let differs = |episode: usize| {
        marks.stratum_of(episode) != marks.stratum_of(episode - 1)
            || columns().flatten().any(|column| column[episode] != column[episode - 1])
    };
    let mut kept = Vec::new();
    let keep = |episodes: &Range<usize>| {
        let first = kept.len();
        kept.extend(
            episodes.clone().filter(|&episode| episode == episodes.start || differs(episode)),
        );
        first..kept.len()
    };
    let of_row = paths.of_row.iter().map(keep).collect();
    paths.with_episodes(&kept, of_row)
}
