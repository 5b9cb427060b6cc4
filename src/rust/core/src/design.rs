//! The covariates of a fit. Columns are borrowed from the caller wherever they can be.

use std::borrow::Cow;

pub type Column<'a> = Cow<'a, [f64]>;

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Incidence,
    Activation,
    Latency,
    /// Covariates whose hazard ratio changes with time: what a test of proportional hazards adds.
    Drift,
    /// Covariates on the baseline parameter of this name.
    Ancillary(String),
}

/// The terms of one linear predictor.
#[derive(Clone)]
pub struct Part<'a> {
    pub role: Role,
    pub names: Vec<String>,
    /// `None` is the intercept.
    pub columns: Vec<Option<Column<'a>>>,
    pub offset: Option<Column<'a>>,
}

/// Parts come in the order of their coefficients.
#[derive(Clone)]
pub struct Design<'a> {
    pub rows: usize,
    pub parts: Vec<Part<'a>>,
}

pub(crate) fn pick(column: &Column, rows: &[usize]) -> Column<'static> {
    rows.iter().map(|&row| column[row]).collect()
}

pub(crate) fn pick_any(column: &Option<Column>, rows: &[usize]) -> Option<Column<'static>> {
    column.as_ref().map(|column| pick(column, rows))
}

pub(crate) fn borrow<'b>(column: &'b Option<Column>) -> Option<Column<'b>> {
    column.as_deref().map(Cow::Borrowed)
}

impl Design<'_> {
    pub fn select(&self, rows: &[usize]) -> Design<'static> {
        self.with_columns(rows.len(), |column| pick_any(column, rows))
    }

    pub fn view(&self) -> Design<'_> {
        self.with_columns(self.rows, borrow)
    }

    /// Every part's covariates and offset.
    pub fn covariates(&self) -> Vec<&[f64]> {
        let all = self.parts.iter().flat_map(|part| part.columns.iter().chain([&part.offset]));
        all.filter_map(Option::as_deref).collect()
    }

    fn with_columns<'s, 'n>(
        &'s self,
        rows: usize,
        convert: impl Fn(&'s Option<Column>) -> Option<Column<'n>>,
    ) -> Design<'n> {
        let part = |part: &'s Part| Part {
            role: part.role.clone(),
            names: part.names.clone(),
            columns: part.columns.iter().map(&convert).collect(),
            offset: convert(&part.offset),
        };
        Design { rows, parts: self.parts.iter().map(part).collect() }
    }
}
