//! The cumulative hazard under a step baseline, where a subject's hazard ratio changes with time.
//!
//! A subject is one row with the hazard ratio at its exit. The rest enters through its clock,
//! `C = Σ h_k ρ(t_k)`, where `ρ` is the hazard ratio to that at the exit. A row then depends on
//! several steps, so the Hessian in `Λ` is no longer tridiagonal. The further part is called the
//! coupling.
//!
//! Source for time-dependent covariates: Therneau and Grambsch (2000). *Modeling Survival Data:
//! Extending the Cox Model*. Springer.

use super::derivatives::ByStep;
use super::panels::Ratios;
use super::risk_index::RiskSetIndex;
use super::spans::{Spans, Varying};
use super::tridiagonal::{weighted_product, Coupling, Curvature, Slope};
use crate::error::Result;
use crate::expr::{Lanes, Machine};
use crate::function::Point;
use crate::likelihood::sample::Block;
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};
use std::collections::{BTreeMap, BTreeSet};

const MANY_JUMPS: usize = 1024;

/// A free coefficient that the clocks depend on.
struct Column<'w> {
    /// Among the free coefficients, and among the rows of the gaps.
    position: usize,
    row: usize,
    /// For a time-varying effect: its function of time, and its covariate in each episode.
    varying: Option<(usize, &'w [f64])>,
}

/// A part of the derivative of the spans' `ln ρ` by a coefficient: a factor for each span, and
/// perhaps a function of time.
struct Term {
    column: usize,
    factors: Vec<f64>,
    function: Option<usize>,
}

/// The spans' rises, for each product of functions of time that is needed.
type Rises = BTreeMap<[Option<usize>; 2], Vec<f64>>;

fn pair(a: Option<usize>, b: Option<usize>) -> [Option<usize>; 2] {
    [a.max(b), a.min(b)]
}

/// The spans at some coefficients.
pub struct PathHazard<'w> {
    spans: &'w Spans,
    risk_index: &'w RiskSetIndex,
    /// The factor of each span's `ρ` that is constant in time, and any other factor.
    ratios: DVector<f64>,
    varying: Option<(&'w Varying, Ratios)>,
    columns: Vec<Column<'w>>,
}

/// A column for each row: its derivatives by its clock, twice by that, by that and its jump, and by
/// that and each coefficient.
pub struct ByRow(pub DMatrix<f64>);

impl ByRow {
    pub const LEADING: usize = 3;

    /// Lists a block's rows with their columns. The clock is the machine's variable `clock`.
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
        let mut all = DMatrix::zeros(Self::LEADING + width, rows);
        for record in records.iter().flat_map(|chunk| chunk.chunks(1 + Self::LEADING + width)) {
            all.column_mut(record[0] as usize).copy_from_slice(&record[1..]);
        }
        Self(all)
    }

    /// With one cause each, the rows are linear in their clocks, and there is no coupling.
    pub fn is_linear(&self) -> bool {
        self.0.column_iter().all(|row| row[1] == 0.0 && row[2] == 0.0)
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
        let ratios = (spans.gaps.tr_mul(&DVector::from_column_slice(&slopes)) + &spans.offsets)
            .map(f64::exp);
        let of_time = spans.varying.as_ref().map_or(&[][..], |varying| &varying.columns);
        let predictor = |episode: usize, m: usize| {
            of_time.iter().filter(|one| one.1 == m).map(|one| slopes[one.0] * one.2[episode]).sum()
        };
        let column = |(position, i): (usize, &usize)| {
            let row = spans.coefficients.iter().position(|other| other == i)?;
            let varying = of_time.iter().find(|one| one.0 == row).map(|one| (one.1, &one.2[..]));
            Some(Column { position, row, varying })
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
    fn rises(&self, jumps: &[f64], functions: &[usize]) -> Vec<f64> {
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
    fn add_ends(&self, slopes: &mut [f64], span: usize, weight: f64) {
        for (end, signed) in self.spans.all[span].ends.into_iter().zip([-weight, weight]) {
            (end as usize).checked_sub(1).into_iter().for_each(|k| slopes[k] += signed);
        }
    }

    /// The derivatives by the steps of a sum of `rises`, of these spans with these weights.
    fn rise_slopes(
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

    fn distribute(&self, by_clock: impl Fn(usize) -> f64) -> Vec<f64> {
        self.distribute_over(0..self.span_count(), by_clock)
    }

    fn terms(&self) -> Vec<Term> {
        let of_column = |(column, one): (usize, &Column)| {
            let factors = self.spans.gaps.row(one.row).iter().copied().collect();
            let varying =
                one.varying.zip(self.varying.as_ref()).map(|((m, values), (varying, _))| {
                    let factors = varying.episodes.iter().map(|&episode| values[episode]).collect();
                    Term { column, factors, function: Some(m) }
                });
            std::iter::once(Term { column, factors, function: None }).chain(varying)
        };
        self.columns.iter().enumerate().flat_map(of_column).collect()
    }

    fn rises_by_pair(
        &self,
        jumps: &[f64],
        pairs: impl Iterator<Item = [Option<usize>; 2]>,
        runtime: Runtime,
    ) -> Result<Rises> {
        let pairs = Vec::from_iter(pairs.collect::<BTreeSet<_>>());
        let rises =
            |k: usize| Ok(self.rises(jumps, &Vec::from_iter(pairs[k].into_iter().flatten())));
        Ok(pairs.iter().copied().zip(runtime.map(pairs.len(), rises)?).collect())
    }

    /// The derivatives of each row's clock by the free coefficients that it has, in a column for
    /// each of those.
    fn clock_slopes(&self, terms: &[Term], rises: &Rises) -> DMatrix<f64> {
        let mut slopes = DMatrix::zeros(self.risk_index.passed.len(), self.columns.len());
        for Term { column, factors, function } in terms {
            let each = self.spans.all.iter().zip(factors).zip(&rises[&[*function, None]]);
            each.for_each(|((span, factor), rise)| {
                slopes[(span.rank as usize, *column)] += factor * rise
            });
        }
        slopes
    }

    /// Calls `add` with each row, coefficient, and part of the row's gradient that passes through
    /// its clock.
    pub fn gains(
        &self,
        jumps: &[f64],
        by_clock: impl Fn(usize) -> f64,
        mut add: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        let terms = self.terms();
        let singles = terms.iter().map(|term| [term.function, None]);
        let slopes =
            self.clock_slopes(&terms, &self.rises_by_pair(jumps, singles, Runtime::SERIAL)?);
        for (column, slopes) in self.columns.iter().zip(slopes.column_iter()) {
            let each = slopes.iter().enumerate();
            each.for_each(|(rank, slope)| add(rank, column.position, by_clock(rank) * slope));
        }
        Ok(())
    }

    fn exit_steps(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let passed = self.risk_index.passed.iter().enumerate();
        passed.filter_map(|(rank, &k)| Some((rank, (k as usize).checked_sub(1)?)))
    }

    /// Adds the derivatives that pass through the spans. It also moves the second derivatives by
    /// the rows' clocks from `by_step` to the coupling.
    pub fn complete(
        &self,
        jumps: &[f64],
        ByRow(rows): &ByRow,
        point: &mut Point,
        by_step: &mut ByStep,
        runtime: Runtime,
    ) -> Result<()> {
        let slopes = self.distribute(|rank| rows[(0, rank)]);
        slopes.into_iter().enumerate().for_each(|(k, slope)| by_step.add_slope(k, slope));
        self.exit_steps()
            .for_each(|(rank, k)| by_step.add_curvature(k, rows[(1, rank)], rows[(2, rank)]));
        if point.information.is_empty() {
            return Ok(());
        }
        let (terms, rows, width) = (self.terms(), rows.transpose(), point.x.len());
        let functions = || terms.iter().map(|term| term.function);
        let pairs = functions().flat_map(|a| functions().map(move |b| pair(a, b)));
        let rises = self.rises_by_pair(jumps, pairs, runtime)?;
        let (slopes, direct) =
            (self.clock_slopes(&terms, &rises), rows.columns(ByRow::LEADING, width));
        let by_clock: Vec<f64> =
            self.spans.all.iter().map(|span| rows[span.rank as usize]).collect();
        // For coefficient `j`: its derivatives with each step, and with each column's coefficient.
        let second = |j: usize| {
            let own = self.columns.iter().position(|column| column.position == j);
            let (mut mixed, mut exits) =
                (direct.column(j).into_owned(), vec![Slope::default(); jumps.len()]);
            for (c, (rank, k)) in
                own.into_iter().flat_map(|c| self.exit_steps().map(move |exit| (c, exit)))
            {
                let [clock, jump] = [1, 2].map(|at| rows[(rank, at)] * slopes[(rank, c)]);
                mixed[rank] += clock;
                exits[k] = Slope { clock: exits[k].clock + clock, jump: exits[k].jump + jump };
            }
            let mut with_columns = slopes.tr_mul(&((&mixed + direct.column(j)) * 0.5));
            let mut through_spans = vec![0.0; jumps.len()];
            let of_span = |span: usize| mixed[self.rank_of(span)];
            (0..self.span_count())
                .for_each(|span| self.add_ends(&mut through_spans, span, -of_span(span)));
            let mut weights =
                BTreeMap::from([(None, Vec::from_iter((0..self.span_count()).map(of_span)))]);
            for term in terms.iter().filter(|term| Some(term.column) == own) {
                let own: Vec<f64> =
                    by_clock.iter().zip(&term.factors).map(|(a, b)| a * b).collect();
                for other in &terms {
                    let rises = &rises[&pair(term.function, other.function)];
                    with_columns[other.column] +=
                        0.5 * weighted_product(&own, &other.factors, rises);
                }
                let sums = weights.entry(term.function).or_insert_with(|| vec![0.0; own.len()]);
                sums.iter_mut().zip(own).for_each(|(sum, weight)| *sum += weight);
            }
            let parts = weights.into_iter().map(|(function, weights)| {
                self.rise_slopes(weights.into_iter().enumerate(), function.as_slice())
            });
            for part in parts.chain([through_spans]) {
                exits.iter_mut().zip(part).for_each(|(sum, slope)| sum.clock += slope);
            }
            Ok((exits, with_columns))
        };
        let seconds = runtime.map(width, second)?;
        for (k, j) in (0..jumps.len()).flat_map(|k| (0..width).map(move |j| (k, j))) {
            by_step.add_mixed(k, j, seconds[j].0[k]);
        }
        for (c, &Column { position: i, .. }) in self.columns.iter().enumerate() {
            point.gradient[i] += slopes.column(c).dot(&rows.column(0));
            // Each entry is added in both orders, so the terms that are symmetric were halved.
            for (j, (_, with_columns)) in seconds.iter().enumerate() {
                point.information[(i, j)] -= with_columns[c];
                point.information[(j, i)] -= with_columns[c];
            }
        }
        Ok(())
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
            sums[k].clock -= rows[(1, rank)] * ratio * ratio;
            sums[k].mixed -= rows[(2, rank)] * ratio;
        }
        sums
    }

    /// The change in the gradient that a change in the jumps makes through the rows' clocks, less
    /// that from any curvature that is `kept` in the tridiagonal part.
    pub fn coupling<'c>(&'c self, ByRow(rows): &ByRow, kept: Vec<Curvature>) -> Coupling<'c> {
        let curvatures = rows.rows(1, 2).into_owned();
        let gradients = move |changes: &[f64]| {
            let (mut moved, mut gradients) =
                (self.clocks(changes), vec![Slope::default(); changes.len()]);
            for (rank, k) in self.exit_steps() {
                let change = &mut moved[rank];
                gradients[k].jump += curvatures[(1, rank)] * *change;
                *change = curvatures[(0, rank)] * *change + curvatures[(1, rank)] * changes[k];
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
