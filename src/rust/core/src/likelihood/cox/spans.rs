//! The spans of time in which a row's hazard ratio differs from that at its exit, under a step
//! baseline: its earlier episodes, or with a time-varying effect all of them.

use super::panels::Panels;
use super::risk_index::RiskSetIndex;
use crate::design::{Design, Role};
use crate::likelihood::row::Kind;
use crate::model::Model;
use nalgebra::{DMatrix, DVector};

pub struct Span {
    /// Its row in the risk-set index.
    pub rank: u32,
    /// The jumps passed at its start and at its end.
    pub ends: [u32; 2],
}

/// What a time-varying effect adds to the spans.
pub struct Varying {
    pub panels: Panels,
    /// The endpoint at each span's start, unless that is time 0, and at its end.
    pub endpoints: Vec<(Option<u32>, u32)>,
    /// For each of its coefficients: its column of the gaps, its function of time, and its
    /// covariate in each span.
    pub columns: Vec<(usize, usize, Vec<f64>)>,
}

pub struct Spans {
    pub all: Vec<Span>,
    /// A span's log hazard ratio to the exit is `gaps β + offsets`, plus any time-varying effect.
    /// `gaps` has a row for each span, and a column for each of these `coefficients`.
    pub gaps: DMatrix<f64>,
    pub offsets: DVector<f64>,
    pub coefficients: Vec<usize>,
    pub varying: Option<Varying>,
}

/// Each span in which the baseline jumps, with its episode and its row's last one.
fn listed(
    design: &Design,
    risk_index: &RiskSetIndex,
    last: &[usize],
    has_last: bool,
) -> (Vec<Span>, Vec<(usize, usize)>) {
    let (mut spans, mut pairs) = (Vec::new(), Vec::new());
    for (rank, &row) in risk_index.order.iter().enumerate() {
        if matches!(risk_index.kinds[rank], None | Some(Kind::Cured)) {
            continue;
        }
        let paths = design.paths.as_deref();
        let (first, last) = paths.map_or((row, row), |paths| (paths.of_row[row].start, last[rank]));
        // The jump at the row's exit belongs to its last episode, even after rounding error.
        let passed = |episode: usize| match paths {
            _ if episode == first => 0,
            Some(paths) if episode <= last => risk_index
                .passed_by(design.marks.stratum_of(row), paths.starts[episode])
                .min(risk_index.passed[rank]),
            _ => risk_index.passed[rank],
        };
        for episode in first..last + usize::from(has_last) {
            let ends = [passed(episode), passed(episode + 1)];
            if ends[0] != ends[1] {
                spans.push(Span { rank: rank as u32, ends });
                pairs.push((episode, last));
            }
        }
    }
    (spans, pairs)
}

impl Spans {
    /// `None` if there are none. With episodes, `last` has that of each row of the risk-set index.
    pub fn new(
        model: &Model,
        design: &Design,
        risk_index: &RiskSetIndex,
        last: &[usize],
    ) -> Option<Self> {
        let (latency, is_varying) = (model.predictor_of(&Role::Latency)?, model.is_time_varying());
        if design.paths.is_none() && !is_varying {
            return None;
        }
        let (all, pairs) = listed(design, risk_index, last, is_varying);
        let (part, columns) =
            (&design.unfolded().parts[latency], model.time_varying_columns(design.unfolded()));
        let gap = |column: Option<&[f64]>, span: usize| {
            column.map_or(0.0, |values| values[pairs[span].0] - values[pairs[span].1])
        };
        let log_times = risk_index.log_times();
        let functions: Vec<_> =
            model.time_functions().map(|one| one.1.values(&log_times)).collect();
        let entry = |span: usize, j: usize| match j.checked_sub(part.columns.len()) {
            None => gap(part.columns[j].as_deref(), span),
            Some(j) => {
                let exit = risk_index.passed[all[span].rank as usize] as usize - 1;
                -columns[j].2[pairs[span].1] * functions[columns[j].1][exit]
            }
        };
        let coefficients = model.predictors[latency].coefficients.clone();
        let coefficients: Vec<usize> =
            coefficients.chain(columns.iter().map(|one| one.0)).collect();
        let varying = is_varying.then(|| {
            let episodes: Vec<usize> = pairs.iter().map(|pair| pair.0).collect();
            let wanted = all.iter().zip(&episodes).enumerate().flat_map(|(k, (span, &episode))| {
                span.ends.into_iter().filter_map(move |end| Some((episode, end.checked_sub(1)?, k)))
            });
            let (panels, positions) =
                Panels::new(model, design.unfolded(), risk_index, &wanted.collect::<Vec<_>>());
            let mut positions = positions.into_iter();
            let mut next = || positions.next().unwrap_or(0);
            let endpoints =
                all.iter().map(|span| ((span.ends[0] > 0).then(&mut next), next())).collect();
            let in_spans =
                |values: &[f64]| episodes.iter().map(|&episode| values[episode]).collect();
            let columns = (part.columns.len()..)
                .zip(&columns)
                .map(|(gap, one)| (gap, one.1, in_spans(one.2)));
            Varying { panels, endpoints, columns: columns.collect() }
        });
        Some(Self {
            gaps: DMatrix::from_fn(all.len(), coefficients.len(), entry),
            offsets: DVector::from_fn(all.len(), |span, _| gap(part.offset.as_deref(), span)),
            coefficients,
            varying,
            all,
        })
    }
}
