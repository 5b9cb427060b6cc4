//! Subjects with their covariates.

use crate::design::Design;
use crate::subjects::{Selection, Subjects};

#[derive(Clone)]
pub struct Data<'a> {
    pub design: Design<'a>,
    pub subjects: Subjects<'a>,
}

impl Data<'_> {
    pub fn selected(&self, selection: &Selection) -> Data<'static> {
        Data {
            design: self.design.select(&selection.rows),
            subjects: self.subjects.selected(selection),
        }
    }
}
