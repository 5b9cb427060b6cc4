//! The penalty on smooth terms, `β' S β / 2`, where `S = Σ λ_m R_m' R_m`.
//!
//! Each `R_m` is a root of one of the term's penalty matrices, and `λ_m` is its smoothing
//! parameter. A sum of squares loses no digits where a large `λ` meets a nearly straight curve.
//!
//! Source: Wood (2017). *Generalized Additive Models: An Introduction with R*, 2nd edition. CRC.

use crate::error::Result;
use crate::expr::Order;
use crate::function::Point;
use crate::likelihood::Compiled;
use nalgebra::{DMatrix, DVector};

#[derive(Clone)]
pub struct Penalty {
    /// It has a column for each of the term's coefficients.
    pub root: DMatrix<f64>,
    /// The smoothing parameter. It is NaN until a fit has chosen it.
    pub lambda: f64,
    /// Whether a fit must leave it as it is.
    pub is_held: bool,
}

/// A smooth term, by the names of its coefficients.
#[derive(Clone)]
pub struct Smooth {
    pub names: Vec<String>,
    pub penalties: Vec<Penalty>,
    /// Orthonormal columns that span what the penalties act on.
    pub range: DMatrix<f64>,
}

/// What a fit found for one smooth term.
#[derive(Clone)]
pub struct Smoothness {
    pub lambdas: Vec<f64>,
    pub penalty: f64,
    /// The weight of a typical person, to which the smoothing parameters are proportional.
    pub person: f64,
    /// The degrees of freedom that the penalty takes away: `tr(VS)`, for the covariance `V`.
    pub lost_df: f64,
    /// The same for tests, `tr(VSVS)`, which allows for the bias from smoothing.
    pub lost_test_df: f64,
}

/// A smooth term in one model.
#[derive(Clone)]
pub struct Term {
    pub smooth: Smooth,
    /// Among all the coefficients.
    pub positions: Vec<usize>,
    /// For each free coefficient of the term, its column in a root and its coordinate.
    free: Vec<(usize, usize)>,
}

#[derive(Clone, Default)]
pub struct Roughness {
    pub terms: Vec<Term>,
}

impl Term {
    fn coefficients(&self, all: &[f64]) -> DVector<f64> {
        DVector::from_iterator(self.positions.len(), self.positions.iter().map(|&i| all[i]))
    }

    /// Adds a matrix for the term's coefficients to one for the free coordinates.
    fn add_block(&self, sum: &mut DMatrix<f64>, block: &DMatrix<f64>, factor: f64) {
        for &(column, j) in &self.free {
            self.free.iter().for_each(|&(row, i)| sum[(i, j)] += factor * block[(row, column)]);
        }
    }

    /// One penalty with `λ = 1`, as a function to maximise, added `factor` times to `sum`.
    pub fn add_penalty(&self, sum: &mut Point, penalty: &Penalty, all: &[f64], factor: f64) {
        let image = &penalty.root * self.coefficients(all);
        sum.value -= 0.5 * factor * image.norm_squared();
        if !sum.gradient.is_empty() {
            let slope = penalty.root.tr_mul(&image);
            self.free.iter().for_each(|&(row, j)| sum.gradient[j] -= factor * slope[row]);
        }
        if !sum.information.is_empty() {
            let square = penalty.root.transpose() * &penalty.root;
            self.add_block(&mut sum.information, &square, factor);
        }
    }

    fn add_to(&self, sum: &mut Point, all: &[f64]) {
        self.smooth.penalties.iter().for_each(|one| self.add_penalty(sum, one, all, one.lambda));
    }

    /// The `λ` that makes a penalty as large, on average, as the columns' squares in `gram`.
    pub fn unit_lambda(&self, penalty: &Penalty, gram: &DMatrix<f64>) -> f64 {
        let size = |&(column, j): &(usize, usize)| {
            let square = penalty.root.column(column).norm_squared();
            (if square > 0.0 { gram[(j, j)] } else { 0.0 }, square)
        };
        let (columns, squares) =
            self.free.iter().map(size).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        Some(columns / squares).filter(|ratio| ratio.is_normal()).unwrap_or(1.0)
    }
}

impl Roughness {
    pub fn new(smooths: &[Smooth], compiled: &Compiled) -> Result<Self> {
        let term = |smooth: &Smooth| {
            let positions = smooth.names.iter().map(|name| compiled.model.position(name));
            let positions: Vec<usize> = positions.collect::<Result<_>>()?;
            let coordinate =
                |(k, i): (usize, &usize)| Some((k, compiled.free.binary_search(i).ok()?));
            let free = positions.iter().enumerate().filter_map(coordinate).collect();
            Ok(Term { smooth: smooth.clone(), positions, free })
        };
        Ok(Self { terms: smooths.iter().map(term).collect::<Result<_>>()? })
    }

    /// Every penalty, term by term.
    pub fn penalties(&self) -> impl Iterator<Item = (&Term, &Penalty)> {
        self.terms.iter().flat_map(|term| term.smooth.penalties.iter().map(move |one| (term, one)))
    }

    pub fn with_lambdas(&self, lambdas: impl Iterator<Item = f64>) -> Self {
        let mut changed = self.clone();
        let penalties = changed.terms.iter_mut().flat_map(|term| &mut term.smooth.penalties);
        penalties.zip(lambdas).for_each(|(penalty, lambda)| penalty.lambda = lambda);
        changed
    }

    pub fn add_to(&self, sum: &mut Point, all: &[f64]) {
        self.terms.iter().for_each(|term| term.add_to(sum, all));
    }

    /// Whether a penalty acts on this coordinate.
    pub fn acts_on(&self, coordinate: usize) -> bool {
        self.penalties().any(|(term, penalty)| {
            let is_it =
                |&(k, j): &(usize, usize)| j == coordinate && penalty.root.column(k).amax() > 0.0;
            term.free.iter().any(is_it)
        })
    }

    /// How many directions the penalties determine with no help from the data.
    pub fn rank(&self) -> usize {
        self.terms.iter().map(|term| term.smooth.range.ncols().min(term.free.len())).sum()
    }

    /// `gram` with a `share` of each penalty. A step then has a length even where columns are
    /// collinear, as a random effect's are with the intercept.
    pub fn regularised(&self, gram: &DMatrix<f64>, share: f64) -> DMatrix<f64> {
        let mut sum = gram.clone();
        for (term, penalty) in self.penalties() {
            let square = penalty.root.transpose() * &penalty.root;
            term.add_block(&mut sum, &square, share * term.unit_lambda(penalty, gram));
        }
        sum
    }

    /// At `all` the coefficients, where `root` is a root of the free ones' covariance.
    pub fn smoothness(&self, all: &[f64], root: &DMatrix<f64>, person: f64) -> Vec<Smoothness> {
        let x = DVector::zeros(root.nrows());
        let of_term = |term: &Term| {
            let mut point = Point::zero(&x, Order::Hessian);
            term.add_to(&mut point, all);
            (-point.value, root.transpose() * point.information * root)
        };
        let shares: Vec<(f64, DMatrix<f64>)> = self.terms.iter().map(of_term).collect();
        let zero = DMatrix::zeros(root.ncols(), root.ncols());
        let total = shares.iter().fold(zero, |sum, share| sum + &share.1);
        let found = self.terms.iter().zip(&shares).map(|(term, (penalty, share))| {
            // Where the likelihood is not concave, a trace can pass the penalty's rank.
            let limited = |trace: f64| trace.clamp(0.0, term.smooth.range.ncols() as f64);
            Smoothness {
                lambdas: term.smooth.penalties.iter().map(|one| one.lambda).collect(),
                penalty: *penalty,
                person,
                lost_df: limited(share.trace()),
                lost_test_df: limited(share.dot(&total).min(share.trace())),
            }
        });
        found.collect()
    }
}
