//! The cumulative hazard under a step baseline, where a subject's hazard ratio changes with time.
//!
//! A subject is one row with the hazard ratio at its exit. The rest enters through its clock,
//! `C = Σ h_k ρ(t_k)`, where `ρ` is the hazard ratio to that at the exit. A row then depends on
//! several steps, so the Hessian in `Λ` is no longer tridiagonal. The further part is called the
//! coupling.
//!
//! Source for time-dependent covariates: Therneau and Grambsch (2000). *Modeling Survival Data:
//! Extending the Cox Model*. Springer.

use super::panels::Ratios;
use super::risk_index::RiskSetIndex;
use super::spans::{Spans, Varying};
use super::tridiagonal::{Coupling, Curvature, Slope};
use crate::expr::{Lanes, Machine};
use crate::likelihood::sample::Block;
use nalgebra::{DMatrix, DVector};

const MANY_JUMPS: usize = 1024;

/// A free coefficient that the clocks depend on.
pub(super) struct Column<'w> {
    /// Among the free coefficients, and among the columns of the gaps.
    pub position: usize,
    pub gap: usize,
    /// For a time-varying effect: its function of time, and its covariate in each span.
    pub varying: Option<(usize, &'w [f64])>,
}

/// The spans at some coefficients.
pub struct PathHazard<'w> {
    pub(super) spans: &'w Spans,
    pub(super) risk_index: &'w RiskSetIndex,
    /// The factor of each span's `ρ` that is constant in time, and any other factor.
    ratios: DVector<f64>,
    varying: Option<(&'w Varying, Ratios)>,
    pub(super) columns: Vec<Column<'w>>,
}

/// Each row's derivatives by its clock, twice by that, by that and its jump, and by that and each
/// coefficient.
pub struct ByRow(pub DMatrix<f64>);

impl ByRow {
    pub const LEADING: usize = 3;

    /// Lists a block's rows with their derivatives. The clock is the machine's variable `clock`.
    pub fn record(
        found: &mut Vec<f64>,
        (block, machine): (&Block, &Machine),
        clock: usize,
        width: usize,
    ) {
        let by_clock = [
            machine.first(0, clock),
            machine.second(0, clock, clock),
            machine.second(0, clock, clock + 1),
        ];
        for (lane, row) in block.rows().enumerate() {
            found.push(row as f64);
            found.extend(
                by_clock.map(|lanes: Option<&Lanes>| lanes.map_or(0.0, |lanes| lanes.0[lane])),
            );
            found.extend(block.chain(lane, |k| machine.second(0, clock, k)).take(width));
        }
    }

    pub fn new(rows: usize, width: usize, records: &[Vec<f64>]) -> Self {
        let mut all = DMatrix::zeros(rows, Self::LEADING + width);
        for record in records.iter().flat_map(|chunk| chunk.chunks(1 + Self::LEADING + width)) {
            let entries = all.as_mut_slice()[record[0] as usize..].iter_mut().step_by(rows);
            entries.zip(&record[1..]).for_each(|(entry, &value)| *entry = value);
        }
        Self(all)
    }

    /// With one cause each, the rows are linear in their clocks, and there is no coupling.
    pub fn is_linear(&self) -> bool {
        self.0.columns(1, 2).iter().all(|&curvature| curvature == 0.0)
    }
}

impl<'w> PathHazard<'w> {
    pub fn new(
        spans: &'w Spans,
        risk_index: &'w RiskSetIndex,
        all: &[f64],
        free: &[usize],
    ) -> Self {
        let slopes: Vec<f64> = spans.coefficients.iter().map(|&i| all[i]).collect();
        let ratios =
            (&spans.gaps * DVector::from_column_slice(&slopes) + &spans.offsets).map(f64::exp);
        let of_time = spans.varying.as_ref().map_or(&[][..], |varying| &varying.columns);
        let predictor = |span: usize, m: usize| {
            of_time.iter().filter(|one| one.1 == m).map(|one| slopes[one.0] * one.2[span]).sum()
        };
        let column = |(position, i): (usize, &usize)| {
            let gap = spans.coefficients.iter().position(|other| other == i)?;
            let varying = of_time.iter().find(|one| one.0 == gap).map(|one| (one.1, &one.2[..]));
            Some(Column { position, gap, varying })
        };
        let varying =
            spans.varying.as_ref().map(|varying| (varying, varying.panels.ratios(predictor)));
        let columns = free.iter().enumerate().filter_map(column).collect();
        Self { spans, risk_index, ratios, varying, columns }
    }

    pub fn rank_of(&self, span: usize) -> usize {
        self.spans.all[span].rank as usize
    }

    pub fn span_count(&self) -> usize {
        self.spans.all.len()
    }

    /// 0, and then the sum of the jumps at each step.
    fn steps(&self, jumps: &[f64]) -> Vec<f64> {
        [0.0].into_iter().chain(self.risk_index.running_sums(jumps.iter().copied())).collect()
    }

    /// For each span, `Σ h_k ρ B` over its jumps. `B` is the product of these functions of time.
    pub(super) fn rises(&self, jumps: &[f64], functions: &[usize]) -> Vec<f64> {
        let Some((varying, ratios)) = &self.varying else {
            let (steps, spans) = (self.steps(jumps), self.spans.all.iter().zip(&self.ratios));
            let rise = |[a, b]: [u32; 2]| steps[b as usize] - steps[a as usize];
            return spans.map(|(span, ratio)| ratio * rise(span.ends)).collect();
        };
        let sums = varying.panels.sums(ratios, jumps, functions);
        let rise =
            |(a, b): (Option<u32>, u32)| sums[b as usize] - a.map_or(0.0, |a| sums[a as usize]);
        varying
            .endpoints
            .iter()
            .zip(&self.ratios)
            .map(|(&ends, ratio)| ratio * rise(ends))
            .collect()
    }

    /// Adds a span's `weight` times the derivatives of `Λ(end) - Λ(start)` by the steps.
    pub(super) fn add_ends(&self, slopes: &mut [f64], span: usize, weight: f64) {
        for (end, signed) in self.spans.all[span].ends.into_iter().zip([-weight, weight]) {
            (end as usize).checked_sub(1).into_iter().for_each(|k| slopes[k] += signed);
        }
    }

    /// The derivatives by the steps of a sum of `rises`, of these spans with these weights.
    pub(super) fn rise_slopes(
        &self,
        weights: impl Iterator<Item = (usize, f64)>,
        functions: &[usize],
    ) -> Vec<f64> {
        let starts_stratum = &self.risk_index.starts_stratum;
        let weights = weights.map(|(span, weight)| (span, weight * self.ratios[span]));
        let Some((varying, ratios)) = &self.varying else {
            let mut slopes = vec![0.0; starts_stratum.len()];
            weights.for_each(|(span, weight)| self.add_ends(&mut slopes, span, weight));
            return slopes;
        };
        let mut by_endpoint = vec![0.0; varying.panels.endpoint_count()];
        for (span, weight) in weights {
            let (start, end) = varying.endpoints[span];
            by_endpoint[end as usize] += weight;
            start.into_iter().for_each(|start| by_endpoint[start as usize] -= weight);
        }
        let mut slopes = varying.panels.slopes(ratios, &by_endpoint, functions);
        (1..slopes.len()).filter(|&k| !starts_stratum[k]).for_each(|k| slopes[k - 1] -= slopes[k]);
        slopes
    }

    /// Each row's clock.
    pub fn clocks(&self, jumps: &[f64]) -> Vec<f64> {
        let (passed, rises) = (&self.risk_index.passed, self.rises(jumps, &[]));
        if self.varying.is_some() {
            // The spans cover all of a row's time. A row with none doesn't use its clock.
            let mut clocks = vec![0.0; passed.len()];
            self.spans
                .all
                .iter()
                .zip(rises)
                .for_each(|(span, rise)| clocks[span.rank as usize] += rise);
            return clocks;
        }
        let steps = self.steps(jumps);
        let mut clocks: Vec<f64> = passed.iter().map(|&k| steps[k as usize]).collect();
        for (span, rise) in self.spans.all.iter().zip(rises) {
            let [a, b] = span.ends.map(|end| steps[end as usize]);
            clocks[span.rank as usize] += rise - (b - a);
        }
        clocks
    }

    /// The chain rule from derivatives by the rows' clocks to derivatives by the steps, through
    /// these spans. It leaves out what the clocks would give if they were `Λ` at the exits.
    pub fn distribute_over(
        &self,
        spans: impl Iterator<Item = usize> + Clone,
        by_clock: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let weights = || spans.clone().map(|span| (span, by_clock(self.rank_of(span))));
        let mut slopes = self.rise_slopes(weights(), &[]);
        weights().for_each(|(span, weight)| self.add_ends(&mut slopes, span, -weight));
        slopes
    }

    pub(super) fn distribute(&self, by_clock: impl Fn(usize) -> f64) -> Vec<f64> {
        self.distribute_over(0..self.span_count(), by_clock)
    }

    pub(super) fn exit_steps(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let passed = self.risk_index.passed.iter().enumerate();
        passed.filter_map(|(rank, &k)| Some((rank, (k as usize).checked_sub(1)?)))
    }

    /// Whether solving with the coupling is the main cost of an evaluation.
    pub fn is_costly(&self) -> bool {
        self.varying.is_some() && self.risk_index.steps.len() > MANY_JUMPS
    }

    /// The curvature at each step if each row's clock were in proportion to `Λ` at its exit. It is
    /// near the coupling, so conjugate gradients need few iterations for the rest.
    pub fn proportional_curvature(&self, jumps: &[f64], ByRow(rows): &ByRow) -> Vec<Curvature> {
        let (clocks, steps) = (self.clocks(jumps), self.steps(jumps));
        let mut sums = vec![Curvature::default(); jumps.len()];
        for (rank, k) in self.exit_steps() {
            let ratio = clocks[rank] / steps[k + 1];
            sums[k].clock -= rows[(rank, 1)] * ratio * ratio;
            sums[k].mixed -= rows[(rank, 2)] * ratio;
        }
        sums
    }

    /// The change in the gradient that a change in the jumps makes through the rows' clocks, less
    /// that from any curvature that is `kept` in the tridiagonal part.
    pub fn coupling<'c>(&'c self, ByRow(rows): &ByRow, kept: Vec<Curvature>) -> Coupling<'c> {
        let curvatures = rows.columns(1, 2).into_owned();
        let gradients = move |changes: &[f64]| {
            let (mut moved, mut gradients) =
                (self.clocks(changes), vec![Slope::default(); changes.len()]);
            for (rank, k) in self.exit_steps() {
                let change = &mut moved[rank];
                gradients[k].jump += curvatures[(rank, 1)] * *change;
                *change = curvatures[(rank, 0)] * *change + curvatures[(rank, 1)] * changes[k];
                gradients[k].clock += *change;
            }
            let through_spans = self.distribute(|rank| moved[rank]);
            gradients.iter_mut().zip(through_spans).for_each(|(sum, slope)| sum.clock += slope);
            let moved = self.risk_index.running_sums(changes.iter().copied()).zip(changes);
            for ((sum, curvature), (clock, &jump)) in gradients.iter_mut().zip(&kept).zip(moved) {
                *sum = curvature.residual(*sum, Slope { clock: -clock, jump: -jump });
            }
            gradients
        };
        Box::new(gradients)
    }
}
