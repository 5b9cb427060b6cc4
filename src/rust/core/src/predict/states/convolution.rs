//! One state whose clock is reset when it is entered.
//!
//! With entries `E` and a function `G` of the time since entry, it needs
//! `∫ G(t - u) exp(B(u) - B(t)) dE(u)`, where `B` is the cumulative hazard of any background. Both
//! tables are quadratic between the ends of their panels, so two Gauss points do for each piece.

use super::grid::{Grid, Table};
use super::tape::Var;
use std::rc::Rc;

const GAUSS: [f64; 2] = [0.211_324_865_405_187_13, 0.788_675_134_594_812_9];

struct Convolution {
    grid: Grid,
    /// Values, and their positions on the tape.
    entered: Vec<(f64, usize)>,
    kernel: Vec<(f64, usize)>,
    background: Vec<f64>,
}

/// The weights of a panel's three values at a place from 0 to 1, and their derivatives.
fn basis(x: f64) -> [f64; 3] {
    [(1.0 - x) * (1.0 - 2.0 * x), 4.0 * x * (1.0 - x), x * (2.0 * x - 1.0)]
}

fn basis_slopes(x: f64) -> [f64; 3] {
    [4.0 * x - 3.0, 4.0 - 8.0 * x, 4.0 * x - 1.0]
}

fn combined(table: &[(f64, usize)], (panel, weights): Stencil) -> f64 {
    (0..3).map(|k| weights[k] * table[panel + k].0).sum()
}

/// A panel, and weights on its nodes.
type Stencil = (usize, [f64; 3]);

impl Convolution {
    /// The integral at a node is the sum of the products of the pairs that it visits: one of the
    /// entries, and one of the kernel.
    fn each_term(&self, node: usize, mut visit: impl FnMut(Stencil, Stencil)) {
        let (times, now) = (&self.grid.times, self.grid.times[node]);
        let place = |panel: usize, time: f64| {
            ((time - times[panel]) / (times[panel + 2] - times[panel])).clamp(0.0, 1.0)
        };
        let mut lag_panel = self.grid.node_at(now).min(times.len() - 3);
        for panel in self.grid.panels().take_while(|&panel| panel < node) {
            let (mut from, last) = (times[panel], times[(panel + 2).min(node)]);
            if self.entered[panel].0 == self.entered[panel + 2].0 {
                continue;
            }
            let surviving = |x: f64| match self.background.get(panel..panel + 3) {
                Some(known) => {
                    let then: f64 = basis(x).iter().zip(known).map(|(a, b)| a * b).sum();
                    (then - self.background[node]).min(0.0).exp()
                }
                None => 1.0,
            };
            if self.grid.is_instant(panel) {
                let lag_panel = self.grid.node_at(now - last).min(times.len() - 3);
                let [a, b] = [0.0, place(panel, last)].map(basis);
                let jump = [0, 1, 2].map(|k| (b[k] - a[k]) * surviving(1.0));
                visit((panel, jump), (lag_panel, basis(place(lag_panel, now - last))));
                continue;
            }
            while from < last {
                while lag_panel > 0 && now - times[lag_panel] <= from {
                    lag_panel -= 2;
                }
                let to = last.min(now - times[lag_panel]);
                for time in GAUSS.map(|x| from + x * (to - from)) {
                    let x = place(panel, time);
                    let share = 0.5 * (to - from) / (times[panel + 2] - times[panel]);
                    let mass = basis_slopes(x).map(|slope| slope * share * surviving(x));
                    visit((panel, mass), (lag_panel, basis(place(lag_panel, now - time))));
                }
                from = to;
            }
        }
    }

    fn value(&self, node: usize) -> f64 {
        let mut sum = 0.0;
        self.each_term(node, |a, b| sum += combined(&self.entered, a) * combined(&self.kernel, b));
        sum
    }

    fn backward(&self, node: usize, adjoint: f64, adjoints: &mut [f64]) {
        self.each_term(node, |a, b| {
            let (mass, height) = (combined(&self.entered, a), combined(&self.kernel, b));
            for k in 0..3 {
                adjoints[self.entered[a.0 + k].1] += adjoint * a.1[k] * height;
                adjoints[self.kernel[b.0 + k].1] += adjoint * b.1[k] * mass;
            }
        });
    }
}

/// The integral at the nodes that are `wanted`, and 0 at the others.
pub fn convolve<'t>(
    grid: &Grid,
    [entered, kernel]: [&[Var<'t>]; 2],
    background: &[Var],
    wanted: &dyn Fn(usize) -> bool,
) -> Table<'t> {
    let tape = entered.iter().chain(kernel).find_map(|x| x.tape);
    let plain = |table: &[Var]| table.iter().map(|x| (x.value, x.position)).collect();
    let convolution = Rc::new(Convolution {
        grid: grid.clone(),
        entered: plain(entered),
        kernel: plain(kernel),
        background: background.iter().map(|x| x.value).collect(),
    });
    let at = |node: usize| {
        if node == 0 || !wanted(node) {
            return Var::ZERO;
        }
        let (value, shared) = (convolution.value(node), convolution.clone());
        let backward = move |adjoint, all: &mut [f64]| shared.backward(node, adjoint, all);
        tape.map_or(Var::constant(value), |tape| tape.custom(value, Box::new(backward)))
    };
    (0..grid.times.len()).map(at).collect()
}
