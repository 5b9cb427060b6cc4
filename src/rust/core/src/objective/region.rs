//! The bounds on the free coefficients, and the metric for steps among them.
//!
//! A step has length 1 when it changes a linear predictor by 1 in root mean square, or another
//! parameter by one of its units. The trust region and the test for flatness both use this metric,
//! so neither depends on how the user scaled or combined the covariates.

use crate::baseline::{Form, LogTimeMoments};
use crate::design::Role;
use crate::effect::Effect;
use crate::function::Point;
use crate::likelihood::{Compiled, Sample};
use crate::model::Choices;
use crate::spectrum::spectrum;
use nalgebra::{DMatrix, DVector};

#[derive(Clone)]
pub struct Region<'a> {
    pub compiled: &'a Compiled,
    /// All the coefficients, of which only the fixed ones are read.
    pub held: Vec<f64>,
    pub log_time: LogTimeMoments,
    /// The box: each end is a boundary of the parameter's range, or its search bound.
    pub lower: DVector<f64>,
    pub upper: DVector<f64>,
    pub gram: DMatrix<f64>,
    pub movable: Vec<bool>,
    /// The mean weight, if it is below 1. Thresholds on the information are multiplied by it, since
    /// small weights do not make the data less informative.
    pub information_unit: f64,
}

/// Some coordinates of a point, changed so that length is Euclidean.
pub struct Frame {
    pub members: Vec<usize>,
    pub gradient: DVector<f64>,
    pub information: DMatrix<f64>,
    /// Takes a step in the frame to one in all the free coefficients.
    pub expand: DMatrix<f64>,
}

impl<'a> Region<'a> {
    pub fn new(
        compiled: &'a Compiled,
        sample: &Sample,
        held: Vec<f64>,
        log_time: LogTimeMoments,
        gram: DMatrix<f64>,
    ) -> Self {
        let ends = |j: usize| {
            let parameter = compiled.model.coefficients[compiled.free[j]].parameter;
            let (lower, upper) = parameter.edges();
            (lower.max(-parameter.search_bound), upper.min(parameter.search_bound))
        };
        let count = compiled.free.len();
        let lower = DVector::from_fn(count, |j, _| ends(j).0);
        let upper = DVector::from_fn(count, |j, _| ends(j).1);
        let information_unit = (sample.total_weight / sample.subjects as f64).min(1.0);
        Self {
            compiled,
            held,
            log_time,
            lower,
            upper,
            gram,
            movable: vec![true; count],
            information_unit,
        }
    }

    /// The same region, with only the coordinates that `moves` accepts.
    pub fn restricted(&self, moves: impl Fn(usize) -> bool) -> Self {
        Self { movable: (0..self.movable.len()).map(moves).collect(), ..self.clone() }
    }

    /// The coordinates in which the likelihood has corners or jumps. Under AFT, the latency
    /// coefficients move event times across a piecewise hazard's knots.
    pub fn nondifferentiable(&self) -> Vec<usize> {
        let Compiled { model, free, .. } = self.compiled;
        let has_corners = |&j: &usize| {
            let k = model.coefficients[free[j]].predictor;
            let Choices { baseline, effect, .. } = &model.owner_of(k).choices;
            model.predictors[k].role == Some(Role::Latency)
                && baseline.form() == Form::Piecewise
                && *effect == Effect::AcceleratedTime
        };
        (0..free.len()).filter(has_corners).collect()
    }

    pub fn smooth(&self) -> Self {
        let nondifferentiable = self.nondifferentiable();
        self.restricted(|j| !nondifferentiable.contains(&j))
    }

    /// The coordinate of `φ`, which is often poorly determined. Of several, it is the first.
    pub fn dispersion(&self) -> Option<usize> {
        let mut submodels = self.compiled.model.submodels().iter();
        submodels.find_map(|model| self.coordinate(model.phi_coefficient()?))
    }

    fn coordinate(&self, coefficient: usize) -> Option<usize> {
        self.compiled.free.iter().position(|&i| i == coefficient)
    }

    /// The coordinates of the random effects' standard deviations.
    pub fn random_sds(&self) -> Vec<usize> {
        self.compiled.model.random_sd_coefficients().filter_map(|i| self.coordinate(i)).collect()
    }

    /// The same region, with those no larger than `most`.
    pub fn with_random_sds_up_to(&self, most: f64) -> Self {
        let mut region = self.clone();
        self.random_sds().into_iter().for_each(|j| region.upper[j] = most.min(self.upper[j]));
        region
    }

    pub fn correlation(&self) -> Option<usize> {
        self.coordinate(self.compiled.model.correlation_coefficient()?)
    }

    /// The correlation's coordinate, if a standard deviation of 0 leaves it with no effect.
    pub fn inert_correlation(&self, x: &DVector<f64>) -> Option<usize> {
        let is_nil = |i: usize| self.coordinate(i).map_or(self.held[i], |j| x[j]) == 0.0;
        self.correlation().filter(|_| self.compiled.model.random_sd_coefficients().any(is_nil))
    }

    /// The coordinates that have no effect, or are at a boundary about which the likelihood is
    /// symmetric. Their gradient is 0 whether or not they are at a maximum.
    pub fn stationary_by_symmetry(&self, x: &DVector<f64>) -> Vec<usize> {
        let turned =
            self.correlation().filter(|&j| self.at_end(x, j)).or(self.inert_correlation(x));
        self.random_sds().into_iter().filter(|&j| x[j] == 0.0).chain(turned).collect()
    }

    /// `x` with the dispersion at each finite end of its range.
    pub fn ends_of_dispersion(&self, x: &DVector<f64>) -> Vec<DVector<f64>> {
        let ends =
            self.dispersion().into_iter().flat_map(|j| [(j, self.lower[j]), (j, self.upper[j])]);
        let moved =
            |(j, end): (usize, f64)| x.map_with_location(|i, _, x| if i == j { end } else { x });
        ends.filter(|end| end.1.is_finite())
            .map(moved)
            .filter(|x| self.at_search_bounds(x).is_empty())
            .collect()
    }

    /// The same region, with one more coordinate that is unbounded.
    pub fn with_one_more(&self) -> Self {
        let count = self.lower.len();
        let mut gram = self.gram.clone().resize(count + 1, count + 1, 0.0);
        gram[(count, count)] = 1.0;
        Self {
            lower: self.lower.push(f64::NEG_INFINITY),
            upper: self.upper.push(f64::INFINITY),
            gram,
            movable: [&self.movable[..], &[true]].concat(),
            ..self.clone()
        }
    }

    /// Whether some coefficient is at a boundary that stands for infinity.
    pub fn is_at_infinity(&self, x: &DVector<f64>) -> bool {
        let scale =
            |j: usize| self.compiled.model.coefficients[self.compiled.free[j]].parameter.scale;
        self.dispersion().is_some_and(|j| scale(j).natural(x[j]).is_infinite())
    }

    pub fn all(&self, x: &DVector<f64>) -> Vec<f64> {
        self.compiled.merge(&self.held, x)
    }

    pub fn free(&self, all: &[f64]) -> DVector<f64> {
        DVector::from_iterator(self.compiled.free.len(), self.compiled.free.iter().map(|&i| all[i]))
    }

    pub fn clamp(&self, x: DVector<f64>) -> DVector<f64> {
        x.zip_zip_map(&self.lower, &self.upper, |x, lower, upper| x.max(lower).min(upper))
    }

    pub fn units(&self, x: &DVector<f64>) -> DVector<f64> {
        let (model, all) = (&self.compiled.model, self.all(x));
        let mut units = vec![1.0; all.len()];
        for model in model.submodels() {
            for members in model.baselines() {
                let parameters: Vec<f64> = members.iter().map(|&i| all[i]).collect();
                let found = model.baseline.units(&parameters, self.log_time);
                members.into_iter().zip(found).for_each(|(i, unit)| units[i] = unit);
            }
            model.count_coefficients().for_each(|i| units[i] = all[i].abs().max(1.0));
        }
        self.free(&units).resize_vertically(x.len(), 1.0)
    }

    pub fn length(&self, from: &DVector<f64>, step: &DVector<f64>) -> f64 {
        let scaled = step.component_div(&self.units(from));
        scaled.dot(&(&self.gram * &scaled)).abs().sqrt()
    }

    /// Whether coordinate `j` is at an end of the box, and `direction` points out of it.
    pub fn is_blocked(&self, x: &DVector<f64>, j: usize, direction: f64) -> bool {
        (x[j] <= self.lower[j] && direction < 0.0) || (x[j] >= self.upper[j] && direction > 0.0)
    }

    pub fn at_end(&self, x: &DVector<f64>, j: usize) -> bool {
        x[j] <= self.lower[j] || x[j] >= self.upper[j]
    }

    /// The free coordinates that are `φ` or a piecewise hazard, each with the boundaries of its
    /// range.
    pub fn bounded_parameters(&self) -> Vec<(usize, (f64, f64))> {
        let Compiled { model, free, .. } = self.compiled;
        let is_hazard = |&j: &usize| {
            let owner = model.owner_of(model.coefficients[free[j]].predictor);
            owner.choices.baseline.form() == Form::Piecewise
                && owner.baseline_coefficients().contains(&free[j])
        };
        let all = (0..free.len()).filter(is_hazard).chain(self.dispersion());
        all.map(|j| (j, model.coefficients[free[j]].parameter.edges())).collect()
    }

    /// Whether coordinate `j` is a kernel's weight.
    pub fn is_kernel_weight(&self, j: usize) -> bool {
        self.compiled.free.get(j).is_some_and(|&i| i >= self.compiled.model.shown())
    }

    /// All the coordinates but the kernels that have no weight.
    pub fn members_at(&self, x: &DVector<f64>) -> Vec<usize> {
        (0..x.len()).filter(|&j| !(self.is_kernel_weight(j) && self.at_end(x, j))).collect()
    }

    /// The coordinates that are at their search bounds.
    pub fn at_search_bounds(&self, x: &DVector<f64>) -> Vec<usize> {
        let Compiled { model, free, .. } = self.compiled;
        (0..free.len())
            .filter(|&j| x[j].abs() >= model.coefficients[free[j]].parameter.search_bound)
            .collect()
    }

    /// The coordinates that can move: those with no active bound.
    pub fn inactive_set(&self, point: &Point) -> Vec<usize> {
        let stationary_by_symmetry = self.stationary_by_symmetry(&point.x);
        let free = |&j: &usize| {
            self.movable[j]
                && !self.is_blocked(&point.x, j, point.gradient[j])
                && !stationary_by_symmetry.contains(&j)
        };
        (0..point.x.len()).filter(free).collect()
    }

    /// Takes steps of Euclidean length 1 among `members` to steps of length 1 in this region.
    pub fn expansion(&self, x: &DVector<f64>, members: &[usize]) -> DMatrix<f64> {
        let count = members.len();
        let mut inverse = DMatrix::identity(count, count);
        if let Some(root) = self.gram.select_rows(members).select_columns(members).cholesky() {
            root.l_dirty().tr_solve_lower_triangular_unchecked_mut(&mut inverse);
        }
        let units = self.units(x);
        let mut expand = DMatrix::zeros(x.len(), count);
        for (row, &j) in members.iter().enumerate() {
            (0..count).for_each(|column| expand[(j, column)] = inverse[(row, column)] * units[j]);
        }
        expand
    }

    pub fn frame(&self, point: &Point, members: Vec<usize>) -> Frame {
        let expand = self.expansion(&point.x, &members);
        let gradient = expand.tr_mul(&point.gradient);
        let information = expand.transpose() * (&point.information * &expand);
        Frame { members, gradient, information, expand }
    }
}

impl Frame {
    /// The information's eigenvalues and eigenvectors. `None` if it is empty or the decomposition
    /// fails.
    pub fn spectrum(&self) -> Option<(DVector<f64>, DMatrix<f64>)> {
        spectrum(self.information.clone())
    }

    /// Whether the information exceeds `level` in every direction.
    pub fn eigenvalues_exceed(&self, level: f64) -> bool {
        let count = self.members.len();
        (&self.information - DMatrix::identity(count, count) * level).cholesky().is_some()
    }

    /// A root of the inverse information in all the free coefficients, if it is positive definite.
    pub fn covariance_root(self) -> Option<DMatrix<f64>> {
        let root = self.information.cholesky()?.unpack();
        Some(root.solve_lower_triangular(&self.expand.transpose())?.transpose())
    }

    pub fn gain(&self, step: &DVector<f64>) -> f64 {
        step.dot(&self.gradient) - 0.5 * step.dot(&(&self.information * step))
    }
}
