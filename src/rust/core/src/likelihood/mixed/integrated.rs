//! Adaptive Gauss-Hermite quadrature over each group's random effects.
//!
//! A group's likelihood is `∫ exp(ℓ(z)) φ(z) dz`, with the nodes centred at the mode of the
//! integrand and scaled by its curvature. Let `w` be a node's share of the integral, and `g` and
//! `H` the derivatives of `ℓ` there by the coefficients. Then the gradient is `Σ w g`, and the
//! Hessian is `Σ w H` plus the variance of `g` (Louis's identity).
//!
//! Sources:
//! - Liu and Pierce (1994). A note on Gauss-Hermite quadrature. *Biometrika*, 81, 624-629.
//! - Louis (1982). Finding the observed information matrix when using the EM algorithm. *Journal of
//!   the Royal Statistical Society B*, 44, 226-233.

use super::hermite::{rule, Node};
use super::modes::{adapt, EffectValues, NormalApproximation};
use crate::data::Data;
use crate::design::{label_count, rows_by_label};
use crate::error::{Error, Result};
use crate::expr::{Machine, Order};
use crate::function::Point;
use crate::likelihood::episodes::Rows;
use crate::likelihood::groups::GroupSums;
use crate::likelihood::interface::{Accuracy, Likelihood, Nodes, Quadrature, Setting};
use crate::likelihood::pass::RowInput;
use crate::likelihood::sample::{Block, Sample};
use crate::likelihood::sum::subject_sample;
use crate::likelihood::terms::{Compiled, Formula};
use crate::model::{slot, Centres, GroupEffect};
use crate::runtime::Runtime;
use nalgebra::{DMatrix, DVector, Matrix2xX, Vector2};
use std::cell::{Cell, RefCell};

/// The numbers of nodes that are tried in turn. With two effects the last two are not used.
const NODE_COUNTS: [usize; 9] = [7, 10, 14, 20, 28, 40, 56, 80, 112];
/// How far a group's mode may be from the centre of its nodes, in standard deviations.
const MODE_TOLERANCE: f64 = 0.25;
/// A node with less of its group's integral than this adds nothing to the derivatives.
const NEGLIGIBLE: f64 = 1e-14;
/// Beyond this many standard deviations of the prior, a node at which the model is not defined gets
/// weight 0.
const FAR_TAIL: f64 = 6.0;

pub struct Integrated<'a> {
    sample: Sample<'a>,
    /// The group of each of the sample's rows, which come in that order.
    groups: Vec<u32>,
    /// The first row of the data that each group has.
    firsts: Vec<Option<usize>>,
    chosen: Nodes,
    accuracy: Cell<Accuracy>,
    saved: RefCell<Option<(Accuracy, Vec<NormalApproximation>)>>,
    nodes: RefCell<Vec<Node>>,
    approximations: RefCell<Vec<NormalApproximation>>,
}

/// The rows at some coefficients, with the nodes placed.
struct AdaptedRows<'p> {
    rows: Rows<'p>,
    groups: &'p [u32],
    approximations: Vec<NormalApproximation>,
}

impl AdaptedRows<'_> {
    fn place(&self, group: usize, node: &Node) -> Vector2<f64> {
        self.approximations[group].centre + self.approximations[group].root * node.place
    }

    /// Each group's log-likelihood, and each node's share of it, with a column for each node.
    fn integrate(&self, nodes: &[Node]) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let count = self.approximations.len();
        let mut shares = DMatrix::zeros(count, nodes.len());
        let visit = |sums: &mut GroupSums, block: &Block, machine: &Machine| {
            sums.add_slopes((block, machine), self.groups, std::iter::empty());
        };
        for (node, mut logs) in nodes.iter().zip(shares.column_iter_mut()) {
            let effect_values = EffectValues::new((0..count).map(|group| self.place(group, node)));
            let row_inputs = effect_values.row_inputs(self.groups);
            let pass = self.rows.pass(Formula::Observed, &row_inputs);
            let pieces = pass.run(Order::Value, || GroupSums::new(1), visit, |sums| sums)?;
            let sums = GroupSums::join(1, count, pieces.iter());
            for (group, log) in logs.iter_mut().enumerate() {
                let distance = self.place(group, node).norm_squared();
                *log = node.log_weight + sums.record(group)[0] - 0.5 * distance;
                if log.is_nan() && distance > FAR_TAIL * FAR_TAIL {
                    *log = f64::NEG_INFINITY;
                }
            }
        }
        let mut values = Vec::with_capacity(count);
        for (approximation, mut of_group) in self.approximations.iter().zip(shares.row_iter_mut()) {
            let largest = of_group.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            of_group.apply(|log| *log = (*log - largest).exp());
            let total = of_group.sum();
            of_group /= total;
            values.push(largest + (total * approximation.root.determinant()).ln());
        }
        Ok((values.into(), shares))
    }

    /// The point, and each group's gradient as a column. `visit` sees each node's `w g` likewise.
    fn differentiate(
        &self,
        nodes: &[Node],
        order: Order,
        mut visit: impl FnMut(&Node, &DMatrix<f64>),
    ) -> Result<Option<(Point, DMatrix<f64>)>> {
        let (values, shares) = self.integrate(nodes)?;
        let value = self.rows.sample.constant() + values.sum();
        let (sample, x, count) = (self.rows.sample, self.rows.x, self.approximations.len());
        if order == Order::Value || !value.is_finite() {
            return Ok(Point::of_value(x, value)
                .if_finite()
                .map(|point| (point, DMatrix::zeros(0, 0))));
        }
        let mut whole = self.rows.empty_tally(order);
        let mut gradients = DMatrix::zeros(x.len(), count);
        let add = |sums: &mut GroupSums, block: &Block, machine: &Machine| {
            sums.add_slopes((block, machine), self.groups, sample.terms.iter());
        };
        for (node, shares) in nodes.iter().zip(shares.column_iter()) {
            let shares = shares.map(|share| if share < NEGLIGIBLE { 0.0 } else { share });
            if shares.max() == 0.0 {
                continue;
            }
            // At a node of weight 0 the derivatives may not be finite.
            let effect_values =
                EffectValues::new((0..count).map(|group| match shares[group] > 0.0 {
                    true => self.place(group, node),
                    false => self.approximations[group].centre,
                }));
            let [first, second] = effect_values.row_inputs(self.groups);
            let row_inputs = [
                first,
                second,
                RowInput { slot: slot::WEIGHT, values: shares.as_slice(), ..first },
            ];
            let pass = (self.rows.pass(Formula::Observed, &row_inputs), order);
            let (tally, pieces) = self.rows.tally(pass, || GroupSums::new(1 + x.len()), add)?;
            let sums = GroupSums::join(1 + x.len(), count, pieces.iter());
            let mut weighted_gradients =
                DMatrix::from_fn(x.len(), count, |j, group| sums.record(group)[1 + j]);
            visit(node, &weighted_gradients);
            gradients += &weighted_gradients;
            whole.add(&tally);
            if order == Order::Hessian {
                for (mut column, share) in weighted_gradients.column_iter_mut().zip(shares.iter()) {
                    column /= share.max(NEGLIGIBLE).sqrt();
                }
                whole.point.information -= &weighted_gradients * weighted_gradients.transpose();
            }
        }
        let mut point = Point { value, ..self.rows.finish(whole)? };
        if order == Order::Hessian {
            point.information += &gradients * gradients.transpose();
        }
        Ok(point.if_finite().map(|point| (point, gradients)))
    }
}

impl<'a> Integrated<'a> {
    pub fn new(
        compiled: &'a Compiled,
        data: &Data,
        centres: &Centres,
        chosen: Nodes,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let labels = data.design.marks.group.as_ref().ok_or_else(|| {
            Error::invalid(
                "The rows have no groups for the random effects.",
                "Fit the model again.",
            )
        })?;
        let members = rows_by_label(labels, label_count(labels));
        let order = members.concat();
        let sorted = labels.windows(2).any(|pair| pair[0] > pair[1]).then(|| data.select(&order));
        let nodes = match chosen {
            Nodes::Exactly(nodes) => nodes,
            Nodes::AtLeast(nodes) => nodes.max(NODE_COUNTS[0]),
        };
        Ok(Self {
            sample: subject_sample(
                compiled,
                sorted.as_ref().unwrap_or(data),
                centres,
                true,
                runtime,
            )?,
            groups: order.iter().map(|&row| labels[row] as u32).collect(),
            firsts: members.iter().map(|rows| rows.first().copied()).collect(),
            chosen,
            saved: RefCell::new(None),
            accuracy: Cell::new(Accuracy { nodes, error: f64::NAN }),
            nodes: RefCell::new(rule(nodes, compiled.model.random.len())),
            approximations: RefCell::new(vec![NormalApproximation::standard(); members.len()]),
        })
    }

    fn adapted<'p>(
        &'p self,
        (setting, x): (Setting<'p>, &'p DVector<f64>),
        order: Order,
        mode_tolerance: f64,
    ) -> Result<Option<AdaptedRows<'p>>> {
        let (rows, groups) = (Rows::new(&self.sample, setting, x, order)?, &self.groups);
        let approximations = adapt(&rows, groups, &self.approximations.borrow(), mode_tolerance)?;
        Ok(approximations.map(|approximations| AdaptedRows { rows, groups, approximations }))
    }

    /// The nodes stay where they are placed, if all is finite there.
    fn evaluate(
        &self,
        at: (Setting, &DVector<f64>),
        order: Order,
    ) -> Result<Option<(Point, DMatrix<f64>)>> {
        let Some(adapted) = self.adapted(at, order, MODE_TOLERANCE)? else { return Ok(None) };
        let found = adapted.differentiate(&self.nodes.borrow(), order, |_, _| ())?;
        if found.is_some() {
            self.approximations.replace(adapted.approximations);
        }
        Ok(found)
    }
}

impl Likelihood for Integrated<'_> {
    fn sample(&self) -> &Sample<'_> {
        &self.sample
    }

    fn focus(&mut self, coefficients: &[usize]) {
        self.sample.focus(coefficients);
    }

    fn shares(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Vec<f64>>> {
        let Some(adapted) = self.adapted((setting, x), Order::Value, MODE_TOLERANCE)? else {
            return Ok(None);
        };
        let mut shares = adapted.integrate(&self.nodes.borrow())?.0;
        self.sample
            .constants
            .iter()
            .for_each(|term| shares[self.groups[term.0] as usize] += term.1);
        Ok(Some(shares.data.into()))
    }

    fn effort(&self) -> usize {
        self.sample.effort() + 3 * self.sample.rows * self.nodes.borrow().len()
    }

    fn at(&self, setting: Setting, x: &DVector<f64>, order: Order) -> Result<Option<Point>> {
        Ok(self.evaluate((setting, x), order)?.map(|found| found.0))
    }

    fn scores(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<DMatrix<f64>>> {
        Ok(self.evaluate((setting, x), Order::Gradient)?.map(|(_, gradients)| {
            let mut scores = DMatrix::zeros(self.sample.rows, x.len());
            for (first, gradient) in self.firsts.iter().zip(gradients.column_iter()) {
                first.iter().for_each(|&row| scores.set_row(row, &gradient.transpose()));
            }
            scores
        }))
    }

    fn for_data(&self, data: &Data) -> Result<Box<dyn Likelihood + '_>> {
        let Sample { compiled, centres, runtime, .. } = &self.sample;
        Ok(Box::new(Integrated::new(compiled, data, centres, self.chosen, *runtime)?))
    }

    fn quadrature(&self) -> Option<&dyn Quadrature> {
        Some(self)
    }
}

impl Quadrature for Integrated<'_> {
    /// The slopes are those of the posterior mean: its covariance with the group's gradient.
    fn effects(&self, setting: Setting, x: &DVector<f64>) -> Result<Option<Vec<GroupEffect>>> {
        let Some(adapted) = self.adapted((setting, x), Order::Gradient, 1e-5)? else {
            return Ok(None);
        };
        let nodes = self.nodes.borrow();
        let shares = adapted.integrate(&nodes)?.1;
        let places = Matrix2xX::from_fn(nodes.len(), |k, node| nodes[node].place[k]);
        let means = places * shares.transpose();
        let effect = |&NormalApproximation { centre, root }: &NormalApproximation| GroupEffect {
            mode: centre,
            root,
            slopes: Matrix2xX::zeros(x.len()),
        };
        let mut effects: Vec<GroupEffect> = adapted.approximations.iter().map(effect).collect();
        let found =
            adapted.differentiate(&nodes, Order::Gradient, |node, weighted_gradients| {
                for (group, group_effect) in effects.iter_mut().enumerate() {
                    let gap = group_effect.root * (node.place - means.column(group));
                    group_effect.slopes.ger(1.0, &gap, &weighted_gradients.column(group), 1.0);
                }
            })?;
        Ok(found.map(|_| effects))
    }

    fn refine(&self, setting: Setting, x: &DVector<f64>, tolerance: f64) -> Result<bool> {
        let Some(adapted) = self.adapted((setting, x), Order::Value, 0.1 * MODE_TOLERANCE)? else {
            return Ok(false);
        };
        let (dimensions, before) = (self.sample.compiled.model.random.len(), self.accuracy.get());
        let node_counts = match self.chosen {
            Nodes::Exactly(_) => &[],
            Nodes::AtLeast(_) => &NODE_COUNTS[..NODE_COUNTS.len() + 2 - 2 * dimensions],
        };
        let values = |nodes: usize| Result::Ok(adapted.integrate(&rule(nodes, dimensions))?.0);
        let finer = values(2 * before.nodes)?;
        let error = |nodes: usize| {
            let gaps = &finer - values(nodes)?;
            Result::Ok(gaps.sum().abs().max(gaps.norm()))
        };
        let current_error = error(before.nodes)?;
        // The maximum under a coarse rule may lie where far more nodes are needed than at the true
        // maximum. So the count moves up by two entries at most.
        let mut nodes = before.nodes;
        for &count in node_counts
            .iter()
            .filter(|&&count| count > before.nodes && current_error > tolerance)
            .take(2)
        {
            nodes = count;
            if count >= 2 * before.nodes || error(count)? < 0.5 * tolerance {
                break;
            }
        }
        self.accuracy.set(Accuracy { nodes, error: current_error });
        self.nodes.replace(rule(nodes, dimensions));
        self.approximations.replace(adapted.approximations);
        Ok(nodes != before.nodes)
    }

    fn accuracy(&self) -> Accuracy {
        self.accuracy.get()
    }

    fn save(&self) {
        self.saved.replace(Some((self.accuracy.get(), self.approximations.borrow().clone())));
    }

    fn restore(&self) {
        if let Some((accuracy, approximations)) = &*self.saved.borrow() {
            self.accuracy.set(*accuracy);
            self.nodes.replace(rule(accuracy.nodes, self.sample.compiled.model.random.len()));
            self.approximations.replace(approximations.clone());
        }
    }
}
