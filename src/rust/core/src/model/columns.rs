//! Gathers a block of the design's rows, and forms the block's predictors.

use super::layout::{slot, Model};
use crate::design::Design;
use crate::expr::{Lanes, Machine};

/// What is taken off each column: by coefficient, and for offsets by predictor.
#[derive(Clone)]
pub struct Centres {
    pub columns: Vec<f64>,
    pub offsets: Vec<f64>,
}

impl Centres {
    pub fn none(model: &Model) -> Self {
        Self {
            columns: vec![0.0; model.coefficients.len()],
            offsets: vec![0.0; model.predictors.len()],
        }
    }
}

/// Where a gathered block keeps each column.
#[derive(Default)]
pub struct Places {
    pub of_coefficient: Vec<Option<usize>>,
    of_offset: Vec<Option<usize>>,
}

impl Places {
    /// Gives the machine the varying predictors of a gathered block.
    pub fn load(&self, model: &Model, working: &[f64], block: &[Lanes], machine: &mut Machine) {
        for (k, offset) in self.of_offset.iter().enumerate() {
            let Some(target) = machine.input(slot::PREDICTORS + k) else { continue };
            let range = model.predictors[k].coefficients.clone();
            *target = offset.map_or(Lanes::ZERO, |place| block[place]);
            add_terms(target, &self.of_coefficient[range.clone()], &working[range], block);
        }
    }
}

/// The columns to gather. One that serves several parts is kept once.
pub struct Columns<'d> {
    sources: Vec<(&'d [f64], f64)>,
    pub places: Places,
}

impl<'d> Columns<'d> {
    pub fn new(model: &Model, design: &'d Design, centres: &Centres) -> Self {
        let mut columns = Self { sources: Vec::new(), places: Places::default() };
        for (coefficient, &centre) in model.coefficients.iter().zip(&centres.columns) {
            let values = coefficient
                .column
                .and_then(|j| design.parts[coefficient.predictor].columns[j].as_deref());
            let place = values.map(|values| columns.add(values, centre));
            columns.places.of_coefficient.push(place);
        }
        for (part, &centre) in design.parts.iter().zip(&centres.offsets) {
            let place = part.offset.as_deref().map(|values| columns.add(values, centre));
            columns.places.of_offset.push(place);
        }
        columns
    }

    /// Adds a column to those that are gathered, and returns its place.
    pub fn add(&mut self, values: &'d [f64], centre: f64) -> usize {
        let same = |source: &(&[f64], f64)| std::ptr::eq(source.0, values) && source.1 == centre;
        self.sources.iter().position(same).unwrap_or_else(|| {
            self.sources.push((values, centre));
            self.sources.len() - 1
        })
    }

    pub fn width(&self) -> usize {
        self.sources.len()
    }

    /// Appends one block. Lanes past the end of `rows` repeat the last row.
    pub fn gather(&self, rows: &[usize], blocks: &mut Vec<Lanes>) {
        let last = rows[rows.len() - 1];
        for &(values, centre) in &self.sources {
            blocks.push(Lanes([values[last] - centre; crate::expr::LANES]));
            if let Some(lanes) = blocks.last_mut() {
                lanes.0.iter_mut().zip(rows).for_each(|(lane, &row)| *lane = values[row] - centre);
            }
        }
    }
}

vectorised! {
fn add_terms(target: &mut Lanes, places: &[Option<usize>], coefficients: &[f64], block: &[Lanes]) {
    for (place, coefficient) in places.iter().zip(coefficients) {
        match *place {
            Some(place) => target
                .0
                .iter_mut()
                .zip(&block[place].0)
                .for_each(|(sum, x)| *sum += coefficient * x),
            None => target.0.iter_mut().for_each(|sum| *sum += coefficient),
        }
    }
}
}
