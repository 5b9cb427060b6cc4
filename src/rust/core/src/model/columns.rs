//! Gathers a block of the design's rows, and forms the block's predictors.

use super::layout::{slot, Model};
use crate::design::Design;
use crate::expr::{Lanes, Machine, LANES};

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

    /// Adds `factor` times one lane's derivatives by the coefficients, from those by the
    /// predictors.
    pub fn chain<'s>(
        &self,
        model: &Model,
        (block, lane): (&[Lanes], usize),
        by_predictor: impl Fn(usize) -> Option<&'s Lanes>,
        factor: f64,
        sums: &mut [f64],
    ) {
        for (k, predictor) in model.predictors.iter().enumerate() {
            let Some(slope) = by_predictor(k) else { continue };
            for i in predictor.coefficients.clone() {
                let column = self.of_coefficient[i].map_or(1.0, |place| block[place].0[lane]);
                sums[i] += factor * slope.0[lane] * column;
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Source<'d> {
    /// Values, and their centre.
    Centred(&'d [f64], f64),
    /// 1 in the rows that have this label.
    Indicator(&'d [usize], usize),
}

impl Source<'_> {
    fn is_same(self, other: Self) -> bool {
        match (self, other) {
            (Self::Centred(a, i), Self::Centred(b, j)) => std::ptr::eq(a, b) && i == j,
            (Self::Indicator(a, i), Self::Indicator(b, j)) => std::ptr::eq(a, b) && i == j,
            _ => false,
        }
    }
}

/// The columns to gather. One that serves several parts is kept once.
#[derive(Default)]
pub struct Columns<'d> {
    sources: Vec<Source<'d>>,
    pub places: Places,
}

impl<'d> Columns<'d> {
    pub fn new(model: &Model, design: &'d Design, centres: &Centres) -> Self {
        let mut columns = Self::default();
        for (coefficient, &centre) in model.coefficients.iter().zip(&centres.columns) {
            let values = coefficient
                .column
                .and_then(|j| design.parts[coefficient.predictor].columns[j].as_deref());
            let source = match design.marks.stratum.as_deref().zip(coefficient.stratum) {
                Some((labels, own)) => Some(Source::Indicator(labels, own)),
                None => values.map(|values| Source::Centred(values, centre)),
            };
            let place = source.map(|source| columns.place(source));
            columns.places.of_coefficient.push(place);
        }
        for (part, &centre) in design.parts.iter().zip(&centres.offsets) {
            let place = part.offset.as_deref().map(|values| columns.add(values, centre));
            columns.places.of_offset.push(place);
        }
        columns.places.of_offset.resize(model.predictors.len(), None);
        columns
    }

    /// Adds a column to those that are gathered, and returns its place.
    pub fn add(&mut self, values: &'d [f64], centre: f64) -> usize {
        self.place(Source::Centred(values, centre))
    }

    fn place(&mut self, source: Source<'d>) -> usize {
        self.sources.iter().position(|other| other.is_same(source)).unwrap_or_else(|| {
            self.sources.push(source);
            self.sources.len() - 1
        })
    }

    pub fn width(&self) -> usize {
        self.sources.len()
    }

    /// Appends one block. Lanes past the end of `rows` repeat the last row.
    pub fn gather(&self, rows: &[usize], blocks: &mut Vec<Lanes>) {
        fn push(blocks: &mut Vec<Lanes>, rows: &[usize], value: impl Fn(usize) -> f64) {
            blocks.push(Lanes([value(rows[rows.len() - 1]); LANES]));
            if let Some(lanes) = blocks.last_mut() {
                lanes.0.iter_mut().zip(rows).for_each(|(lane, &row)| *lane = value(row));
            }
        }
        for &source in &self.sources {
            match source {
                Source::Centred(values, centre) => push(blocks, rows, |row| values[row] - centre),
                Source::Indicator(all, own) => push(blocks, rows, |row| f64::from(all[row] == own)),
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
