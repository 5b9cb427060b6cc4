//! Each episode's own clock under a step baseline, where a hazard ratio `ρ` changes with time:
//! `Λ(t) = Σ h_k ρ(t_k)` over the jumps up to `t`.
//!
//! Long runs of jumps are summed by an interpolatory rule in log time (`block.rs`).

use crate::expr::vector_exp;
use crate::model::Steps;
use crate::predict::block::Block;
use crate::predict::chebyshev::{self, dot, Nodes, NODES};
use crate::predict::cohort::Cohort;
use crate::predict::gradient::Gradient;
use std::array::from_fn;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

const SHORTEST_BLOCK: usize = 2 * NODES;

/// A block of jumps, with each function of time at its nodes.
struct Rule {
    block: Arc<Block>,
    functions: Vec<Nodes>,
}

pub struct VaryingClock<'a> {
    cohort: Cohort<'a>,
    baseline: &'a Steps,
    /// As [`Model::time_varying_columns`](crate::model::Model::time_varying_columns).
    columns: Vec<(usize, usize, &'a [f64])>,
    jumps: Vec<f64>,
    /// Each function of time at each step.
    functions: Vec<Vec<f64>>,
    /// In order of their steps.
    rules: Vec<Rule>,
    /// What makes each episode's clock start where the one before it stopped.
    offsets: OnceLock<Vec<f64>>,
}

/// Part of a range of steps.
enum Piece<'p> {
    Block(&'p Rule),
    Singles(Range<usize>),
}

impl<'a> VaryingClock<'a> {
    /// `None` if no hazard ratio changes with time.
    pub fn new(cohort: Cohort<'a>, baseline: &'a Steps) -> Option<Self> {
        let model = Some(cohort.model).filter(|model| model.is_time_varying())?;
        let logs: Vec<f64> = baseline.times.iter().map(|time| time.ln()).collect();
        let knots: Vec<f64> =
            model.time_functions().flat_map(|one| one.1.basis.knots.clone()).collect();
        let (mut jumps, mut blocks) = (baseline.cumhaz.clone(), Vec::new());
        for (steps, _) in &baseline.strata {
            steps.clone().skip(1).for_each(|k| jumps[k] -= baseline.cumhaz[k - 1]);
            let finite: Vec<usize> = steps.clone().filter(|&k| jumps[k].is_finite()).collect();
            let size = (((NODES * finite.len()) as f64).sqrt() as usize).max(SHORTEST_BLOCK);
            let is_smooth = |&a: &usize, &b: &usize| {
                !knots.iter().any(|&knot| logs[a] < knot && knot <= logs[b])
            };
            // A block's last step also needs the step after it.
            for run in finite.chunk_by(is_smooth).map(|run| &run[..run.len() - 1]) {
                let long = run.chunks(size).filter(|chunk| chunk.len() >= SHORTEST_BLOCK);
                blocks.extend(
                    long.map(|chunk| {
                        Block::of_jumps(chunk[0]..chunk[0] + chunk.len(), &logs, &jumps)
                    }),
                );
            }
        }
        let nodes: Vec<f64> = blocks.iter().flat_map(|block| block.clocks).collect();
        let at_nodes: Vec<_> = model.time_functions().map(|one| one.1.values(&nodes)).collect();
        let rule = |(b, block): (usize, Block)| Rule {
            block: Arc::new(block),
            functions: at_nodes.iter().map(|all| from_fn(|n| all[b * NODES + n])).collect(),
        };
        Some(Self {
            cohort,
            baseline,
            columns: model.time_varying_columns(cohort.design.unfolded()),
            functions: model.time_functions().map(|one| one.1.values(&logs)).collect(),
            rules: blocks.into_iter().enumerate().map(rule).collect(),
            jumps,
            offsets: OnceLock::new(),
        })
    }

    /// An episode's factor on each function of time.
    fn predictors(&self, episode: usize) -> Vec<f64> {
        let (mut sums, working) = (vec![0.0; self.functions.len()], &self.cohort.estimate.working);
        self.columns.iter().for_each(|&(i, m, values)| sums[m] += working[i] * values[episode]);
        sums
    }

    /// `ρ` at some places, from the `values` of each function there.
    fn ratios<'v>(
        predictors: &[f64],
        count: usize,
        values: impl Fn(usize) -> &'v [f64],
    ) -> Vec<f64> {
        let mut logs = vec![0.0; count];
        for (m, predictor) in predictors.iter().enumerate() {
            logs.iter_mut().zip(values(m)).for_each(|(log, value)| *log += predictor * value);
        }
        logs.iter_mut().for_each(|log| *log = vector_exp(*log));
        logs
    }

    /// The last piece is of single steps, and has the last step.
    fn pieces(&self, steps: Range<usize>) -> Vec<Piece<'_>> {
        let first = self.rules.partition_point(|rule| rule.block.steps.start < steps.start);
        let (mut pieces, mut next) = (Vec::new(), steps.start);
        for rule in self.rules[first..].iter().take_while(|rule| rule.block.steps.end < steps.end) {
            pieces.extend(
                (next < rule.block.steps.start)
                    .then_some(Piece::Singles(next..rule.block.steps.start)),
            );
            pieces.push(Piece::Block(rule));
            next = rule.block.steps.end;
        }
        pieces.push(Piece::Singles(next..steps.end));
        pieces
    }

    /// The weights of a piece's nodes or steps, and one function's values there.
    fn tabulated<'p>(&'p self, piece: &Piece<'p>, function: usize) -> (&'p [f64], &'p [f64]) {
        match piece {
            Piece::Block(rule) => (&rule.block.weights, &rule.functions[function]),
            Piece::Singles(steps) => {
                (&self.jumps[steps.clone()], &self.functions[function][steps.clone()])
            }
        }
    }

    /// What an episode's clock gains over these steps.
    pub fn rise(&self, episode: usize, steps: Range<usize>) -> f64 {
        let predictors = self.predictors(episode);
        let of_piece = |piece: &Piece| {
            let weights = self.tabulated(piece, 0).0;
            dot(weights, &Self::ratios(&predictors, weights.len(), |m| self.tabulated(piece, m).1))
        };
        self.pieces(steps).iter().map(of_piece).sum()
    }

    /// Adds `slope` times the gradient of that gain.
    pub fn add_rise(
        &self,
        episode: usize,
        steps: Range<usize>,
        slope: f64,
        gradient: &mut Gradient,
    ) {
        if steps.is_empty() {
            return;
        }
        let predictors = self.predictors(episode);
        let ratio_at = |k: usize| Self::ratios(&predictors, 1, |m| &self.functions[m][k..])[0];
        if steps.start > self.first_step(episode) {
            gradient.add_step(self.baseline, steps.start - 1, -slope * ratio_at(steps.start));
        }
        for piece in &self.pieces(steps.clone()) {
            let weights = self.tabulated(piece, 0).0;
            let mut ratios =
                Self::ratios(&predictors, weights.len(), |m| self.tabulated(piece, m).1);
            let terms: Vec<f64> =
                weights.iter().zip(&ratios).map(|(weight, ratio)| weight * ratio).collect();
            for &(i, m, values) in &self.columns {
                gradient.coefficients[i] +=
                    slope * values[episode] * dot(&terms, self.tabulated(piece, m).1);
            }
            match piece {
                Piece::Block(rule) => gradient.add_block(
                    &rule.block,
                    &chebyshev::coefficients(&from_fn(|n| ratios[n])),
                    slope,
                ),
                Piece::Singles(singles) => {
                    ratios.push(if singles.end < steps.end { ratio_at(singles.end) } else { 0.0 });
                    for (k, pair) in singles.clone().zip(ratios.windows(2)) {
                        gradient.add_step(self.baseline, k, slope * (pair[0] - pair[1]));
                    }
                }
            }
        }
    }

    /// The first step of an episode's stratum.
    pub fn first_step(&self, episode: usize) -> usize {
        self.baseline.strata[self.cohort.design.unfolded().marks.stratum_of(episode)].0.start
    }

    /// Only differences within an episode matter, so an offset has no gradient.
    pub fn offset(&self, episode: usize) -> f64 {
        let Some(paths) = self.cohort.design.paths.as_deref() else { return 0.0 };
        let all = self.offsets.get_or_init(|| {
            let unshifted = |episode: usize, time: f64| {
                let steps = self.baseline.of(paths.episodes.marks.stratum_of(episode));
                self.rise(episode, steps.first..steps.first + steps.count_by(time))
            };
            let mut offsets = vec![0.0; paths.episodes.rows];
            for (e, &start) in
                paths.starts.iter().enumerate().skip(1).filter(|entry| *entry.1 > 0.0)
            {
                let gap = unshifted(e - 1, start) - unshifted(e, start);
                offsets[e] = offsets[e - 1] + if gap.is_finite() { gap } else { 0.0 };
            }
            offsets
        });
        all[episode]
    }

    /// An episode's clock at one step.
    pub fn at(&self, episode: usize, step: usize) -> f64 {
        self.offset(episode) + self.rise(episode, self.first_step(episode)..step + 1)
    }
}
