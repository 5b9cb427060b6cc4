//! The exponential rates that censor a wanted share of subjects.

use super::simulator::Simulator;
use crate::error::{Error, Result};
use crate::predict::Query;
use crate::runtime::Runtime;

/// Quantiles of the uncured, evenly spaced in log odds, that stand for their distribution.
const NODES: usize = 128;
const NODE_SPACING: f64 = 0.25;

impl Simulator<'_> {
    /// The one rate that censors the share `target` of `rows`, each counted by its weight.
    pub fn censoring_rate(
        &self,
        rows: &[(usize, f64)],
        target: f64,
        runtime: Runtime,
    ) -> Result<f64> {
        let total: f64 = rows.iter().map(|row| row.1).sum();
        let nodes: Vec<f64> = (0..NODES)
            .map(|k| 1.0 / (1.0 + ((NODES as f64 / 2.0 - 0.5 - k as f64) * NODE_SPACING).exp()))
            .collect();
        let norm: f64 = nodes.iter().map(|p| p * (1.0 - p)).sum();
        let mut shares: Vec<Query> = Vec::new();
        let mut masses = Vec::new();
        for &(row, weight) in rows {
            let (cure, alive) = (self.cure[row], self.entry_survival[row]);
            let gone = (1.0 - alive) / (1.0 - cure).max(f64::MIN_POSITIVE);
            shares.extend(nodes.iter().map(|p| (row, gone + (1.0 - gone) * p)));
            masses.extend(
                nodes.iter().map(|p| weight / total * (1.0 - cure / alive) * p * (1.0 - p) / norm),
            );
        }
        let times = self.uncured_times(&shares, false, runtime)?;
        let wait = |(time, share): (&f64, &Query)| {
            (time - self.entry.map_or(0.0, |entry| entry[share.0])).max(0.0)
        };
        let waits: Vec<f64> = times.iter().zip(&shares).map(wait).collect();
        let censored = |log_rate: f64| {
            let rate = log_rate.exp();
            1.0 - waits
                .iter()
                .zip(&masses)
                .map(|(wait, mass)| mass * crate::expr::vector_exp(-rate * wait))
                .sum::<f64>()
        };
        let (mut low, mut high) = (-200.0, 200.0);
        if target <= censored(low) {
            return Err(Error::invalid(
                format!("`censoring` asks for a share of {target}, which is not above the cure fraction, {:.4}.", censored(low)),
                "The cured are always censored, so ask for more than that.",
            ));
        }
        for _ in 0..42 {
            let middle = 0.5 * (low + high);
            *(if censored(middle) < target { &mut low } else { &mut high }) = middle;
        }
        Ok(high.exp())
    }
}
