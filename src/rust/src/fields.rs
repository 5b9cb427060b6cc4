//! R's named lists, read without copying their numeric vectors.

use curefit_core::design::Column;
use curefit_core::error::{Error, Result};
use extendr_api::prelude::*;
use nalgebra::DMatrix;

/// The named elements of an R list, which `'r` keeps alive.
pub struct Fields<'r> {
    entries: Vec<(&'r str, Robj)>,
}

pub fn malformed(name: &str) -> Error {
    Error::invalid(
        format!("The object's `{name}` is missing or damaged."),
        "Make it again with this version of curefit.",
    )
}

/// The slice outlives the handle: the list that R passed in keeps the vector alive.
pub fn numbers_of<'r>(object: &Robj) -> Option<&'r [f64]> {
    // R gives an empty vector a dangling, unaligned pointer.
    if object.is_real() && object.len() == 0 {
        return Some(&[]);
    }
    extendr_api::AsTypedSlice::as_typed_slice(object)
}

impl<'r> Fields<'r> {
    pub fn new(list: &'r Robj) -> Result<Self> {
        Self::within(list).ok_or_else(|| malformed("input"))
    }

    /// `list` must be an element, at any depth, of the list that was given to [`Fields::new`].
    fn within(list: &Robj) -> Option<Self> {
        Some(Self {
            entries: list.as_list()?.iter().filter(|(_, value)| !value.is_null()).collect(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn get<T>(&self, name: &str, convert: impl FnOnce(&Robj) -> Option<T>) -> Result<T> {
        let entry = self.entries.iter().find(|entry| entry.0 == name);
        entry.and_then(|entry| convert(&entry.1)).ok_or_else(|| malformed(name))
    }

    pub fn list(&self, name: &str) -> Result<Self> {
        self.get(name, Self::within)
    }

    pub fn optional(&self, name: &str) -> Option<Self> {
        self.list(name).ok()
    }

    pub fn lists(&self, name: &str) -> Result<Vec<Self>> {
        self.get(name, |object| {
            object.as_list()?.values().map(|item| Self::within(&item)).collect()
        })
    }

    pub fn numbers(&self, name: &str) -> Result<&'r [f64]> {
        self.get(name, numbers_of)
    }

    /// Exactly `count` numbers.
    pub fn required(&self, name: &str, count: usize) -> Result<&'r [f64]> {
        Some(self.numbers(name)?).filter(|all| all.len() == count).ok_or_else(|| malformed(name))
    }

    pub fn optional_numbers(&self, name: &str) -> Option<&'r [f64]> {
        self.numbers(name).ok()
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.get(name, |object| object.as_real().or(object.as_integer().map(f64::from)))
    }

    pub fn flag(&self, name: &str) -> bool {
        self.get(name, Robj::as_bool).unwrap_or(false)
    }

    pub fn text(&self, name: &str) -> Result<&'r str> {
        self.get(name, |object| object.as_str())
    }

    pub fn texts(object: &Robj) -> Option<Vec<String>> {
        Some(object.as_str_iter()?.map(str::to_owned).collect())
    }

    pub fn named_numbers(&self, name: &str) -> Vec<(String, f64)> {
        let pairs = |object: &Robj| {
            Some(
                object
                    .names()?
                    .map(str::to_owned)
                    .zip(numbers_of(object)?.iter().copied())
                    .collect(),
            )
        };
        self.get(name, pairs).unwrap_or_default()
    }

    /// A column of `rows` numbers, if there is one of this name.
    pub fn column(&self, name: &str, rows: usize) -> Result<Option<Column<'r>>> {
        match self.optional_numbers(name) {
            Some(values) if values.len() != rows => Err(malformed(name)),
            values => Ok(values.map(Into::into)),
        }
    }

    pub fn matrix(&self, name: &str, rows: usize) -> Result<DMatrix<f64>> {
        let values = self.numbers(name)?;
        let columns = values.len().checked_div(rows).unwrap_or(0);
        (rows * columns == values.len())
            .then(|| DMatrix::from_column_slice(rows, columns, values))
            .ok_or_else(|| malformed(name))
    }

    pub fn choice<T>(
        &self,
        name: &str,
        mut options: impl Iterator<Item = (&'static str, T)>,
    ) -> Result<T> {
        let chosen = self.text(name)?;
        options
            .find(|option| option.0 == chosen)
            .map(|option| option.1)
            .ok_or_else(|| malformed(name))
    }

    /// Positions, which R counts from 1, each of them within `count`.
    pub fn positions(&self, name: &str, count: usize) -> Result<Vec<usize>> {
        let position = |&x: &f64| (x as usize).checked_sub(1).filter(|&k| k < count);
        self.numbers(name)?
            .iter()
            .map(position)
            .collect::<Option<_>>()
            .ok_or_else(|| malformed(name))
    }
}
