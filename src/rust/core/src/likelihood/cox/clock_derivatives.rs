//! The chain rule through the clocks of a [`PathHazard`], which depend on the coefficients and on
//! the jumps.

use super::derivatives::ByStep;
use super::path_hazard::{ByRow, Column, PathHazard};
use super::tridiagonal::{weighted_product, Slope};
use crate::error::Result;
use crate::function::Point;
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector};
use std::collections::{BTreeMap, BTreeSet};

/// A part of the derivative of the spans' `ln ρ` by a column's coefficient: a factor for each span,
/// and perhaps a function of time.
struct Term<'p> {
    column: usize,
    factors: &'p [f64],
    function: Option<usize>,
}

/// A product of at most two functions of time.
type Product = [Option<usize>; 2];

fn product(a: Option<usize>, b: Option<usize>) -> Product {
    [a.max(b), a.min(b)]
}

/// The derivatives of the clocks by the coefficients, at some jumps.
struct ClockSlopes<'p> {
    path: &'p PathHazard<'p>,
    terms: Vec<Term<'p>>,
    rises: BTreeMap<Product, Vec<f64>>,
    /// Of each row's clock, by each column's coefficient.
    slopes: DMatrix<f64>,
}

impl<'p> ClockSlopes<'p> {
    fn new(
        path: &'p PathHazard,
        jumps: &[f64],
        has_second: bool,
        runtime: Runtime,
    ) -> Result<Self> {
        let (gaps, count) = (path.spans.gaps.as_slice(), path.span_count());
        let of_column = |(column, one): (usize, &'p Column)| {
            let fixed = Term { column, factors: &gaps[one.gap * count..][..count], function: None };
            let varying =
                one.varying.map(|(m, factors)| Term { column, factors, function: Some(m) });
            std::iter::once(fixed).chain(varying)
        };
        let terms: Vec<Term> = path.columns.iter().enumerate().flat_map(of_column).collect();
        let functions = || terms.iter().map(|term| term.function);
        let products = functions()
            .flat_map(|a| functions().map(move |b| product(a, b.filter(|_| has_second))));
        let products = Vec::from_iter(products.collect::<BTreeSet<_>>());
        let rise =
            |k: usize| Ok(path.rises(jumps, &Vec::from_iter(products[k].into_iter().flatten())));
        let rises =
            BTreeMap::from_iter(products.iter().copied().zip(runtime.map(products.len(), rise)?));
        let mut slopes = DMatrix::zeros(path.risk_index.passed.len(), path.columns.len());
        for &Term { column, factors, function } in &terms {
            for ((span, factor), rise) in
                path.spans.all.iter().zip(factors).zip(&rises[&[function, None]])
            {
                slopes[(span.rank as usize, column)] += factor * rise;
            }
        }
        Ok(Self { path, terms, rises, slopes })
    }

    /// The second derivatives by free coefficient `j` and each step, and by that and each column's
    /// coefficient. Of the latter, a term that the other coefficient also gives is halved.
    fn second(&self, ByRow(rows): &ByRow, j: usize) -> (Vec<Slope>, DVector<f64>) {
        let (path, direct) = (self.path, rows.column(ByRow::LEADING + j));
        let own = path.columns.iter().position(|column| column.position == j);
        let steps = path.risk_index.starts_stratum.len();
        let (mut mixed, mut by_step) = (direct.into_owned(), vec![Slope::default(); steps]);
        if let Some(column) = own {
            path.exit_steps().for_each(|(rank, k)| {
                let slope = self.slopes[(rank, column)];
                mixed[rank] += rows[(rank, 1)] * slope;
                by_step[k].clock += rows[(rank, 1)] * slope;
                by_step[k].jump += rows[(rank, 2)] * slope;
            });
        }
        let mut by_column = self.slopes.tr_mul(&(&mixed + direct)) * 0.5;
        let of_spans = || path.spans.all.iter().map(|span| span.rank as usize);
        let (through_clocks, mut at_ends) =
            (Vec::from_iter(of_spans().map(|rank| mixed[rank])), vec![0.0; steps]);
        through_clocks
            .iter()
            .enumerate()
            .for_each(|(span, weight)| path.add_ends(&mut at_ends, span, -weight));
        // Terms with one function of time share one pass over the spans.
        let mut weights = BTreeMap::from([(None, through_clocks)]);
        for term in self.terms.iter().filter(|term| Some(term.column) == own) {
            let own = Vec::from_iter(
                of_spans().zip(term.factors).map(|(rank, factor)| rows[(rank, 0)] * factor),
            );
            for other in &self.terms {
                let rises = &self.rises[&product(term.function, other.function)];
                by_column[other.column] += 0.5 * weighted_product(&own, other.factors, rises);
            }
            let sums = weights.entry(term.function).or_insert_with(|| vec![0.0; own.len()]);
            sums.iter_mut().zip(own).for_each(|(sum, weight)| *sum += weight);
        }
        let parts = weights.into_iter().map(|(function, weights)| {
            path.rise_slopes(weights.into_iter().enumerate(), function.as_slice())
        });
        for part in parts.chain([at_ends]) {
            by_step.iter_mut().zip(part).for_each(|(sum, slope)| sum.clock += slope);
        }
        (by_step, by_column)
    }
}

/// Calls `add` with each row, coefficient, and part of the row's gradient that passes through its
/// clock.
pub fn gains_through_clocks(
    path: &PathHazard,
    jumps: &[f64],
    by_clock: impl Fn(usize) -> f64,
    mut add: impl FnMut(usize, usize, f64),
) -> Result<()> {
    let slopes = ClockSlopes::new(path, jumps, false, Runtime::SERIAL)?.slopes;
    for (column, slopes) in path.columns.iter().zip(slopes.column_iter()) {
        let each = slopes.iter().enumerate();
        each.for_each(|(rank, slope)| add(rank, column.position, by_clock(rank) * slope));
    }
    Ok(())
}

/// Adds the derivatives that pass through the clocks. It also moves the second derivatives by the
/// rows' clocks from `by_step` to the coupling.
pub fn add_through_clocks(
    path: &PathHazard,
    jumps: &[f64],
    by_row: &ByRow,
    (point, by_step): (&mut Point, &mut ByStep),
    runtime: Runtime,
) -> Result<()> {
    let (rows, width) = (&by_row.0, point.x.len());
    let slopes = path.distribute(|rank| rows[(rank, 0)]);
    slopes.into_iter().enumerate().for_each(|(k, slope)| by_step.add_slope(k, slope));
    path.exit_steps()
        .for_each(|(rank, k)| by_step.add_curvature(k, rows[(rank, 1)], rows[(rank, 2)]));
    if point.information.is_empty() {
        return Ok(());
    }
    let clocks = ClockSlopes::new(path, jumps, true, runtime)?;
    let seconds = runtime.map(width, |j| Ok(clocks.second(by_row, j)))?;
    for k in 0..jumps.len() {
        seconds.iter().enumerate().for_each(|(j, second)| by_step.add_mixed(k, j, second.0[k]));
    }
    for (c, &Column { position: i, .. }) in path.columns.iter().enumerate() {
        point.gradient[i] += clocks.slopes.column(c).dot(&rows.column(0));
        for (j, (_, by_column)) in seconds.iter().enumerate() {
            point.information[(i, j)] -= by_column[c];
            point.information[(j, i)] -= by_column[c];
        }
    }
    Ok(())
}
